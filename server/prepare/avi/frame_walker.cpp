#include "server/prepare/avi/frame_walker.hpp"

#include "server/prepare/avi/chunk_index.hpp"
#include "server/prepare/avi/chunk_scan.hpp"

namespace dmcast::server::prepare::avi {

FrameWalker::FrameWalker(FileView& file, const Header& header)
    : header_(header), chunks_(follow_index(file, header)), units_(header.tracks.size()) {
  if (!chunks_) chunks_ = std::make_unique<ChunkScan>(file, header);
}

std::optional<StoredFrame> FrameWalker::next() {
  while (const std::optional<Chunk> chunk = chunks_->next()) {
    const std::size_t number = header_.track_of(*chunk).value_or(0);
    const Track& track = header_.tracks[number];
    const Duration time = track.time_at(units_[number]);
    units_[number] += track.units_in(chunk->size);
    // A chunk that is empty or lost still lets time pass.
    if (chunk->size == 0 || chunk->lost) continue;
    return StoredFrame{number, chunk->body(), chunk->size, time, track.time_at(units_[number]) - time};
  }
  return std::nullopt;
}

}  // namespace dmcast::server::prepare::avi
