#include "server/avi/frame_walker.hpp"

#include <algorithm>

namespace dmcast::server::avi {
namespace {

/// An uncompressed 8K picture is smaller.
constexpr std::uint64_t largest_frame = 256 << 20;

bool holds_frames(const Chunk& chunk) {
  return chunk.list_type == "movi" || chunk.list_type == "rec " || chunk.list_type == "AVIX";
}

bool is_digit(char c) {
  return c >= '0' && c <= '9';
}

}  // namespace

FrameWalker::FrameWalker(FileView& file, const Header& header)
    : file_(file), header_(header), at_(header.end), units_(header.tracks.size()) {}

std::optional<StoredFrame> FrameWalker::next() {
  while (at_ + 8 <= file_.size()) {
    const Chunk chunk = chunk_at(file_, at_);
    if (!is_plausible(chunk)) {
      recover();
      continue;
    }
    at_ = holds_frames(chunk) ? chunk.first_child() : chunk.next();
    const std::optional<std::size_t> number = track_of(chunk);
    if (!number) continue;

    // An empty chunk lets time pass.
    const Track& track = header_.tracks[*number];
    const Duration time = track.time_at(units_[*number]);
    units_[*number] += track.units_in(chunk.size);
    if (chunk.size > 0)
      return StoredFrame{*number, chunk.body(), chunk.size, time, track.time_at(units_[*number]) - time};
  }
  return std::nullopt;
}

/// A frame's id is its track's number and two letters. Those that end in "pc" or "ix" are no frames.
std::optional<std::size_t> FrameWalker::track_of(const Chunk& chunk) const {
  const std::string& id = chunk.id;
  if (!is_digit(id[0]) || !is_digit(id[1]) || id.ends_with("pc") || id.ends_with("ix")) return std::nullopt;
  const auto number = static_cast<std::size_t>((id[0] - '0') * 10 + id[1] - '0');
  return number < header_.tracks.size() ? std::optional(number) : std::nullopt;
}

bool FrameWalker::is_plausible(const Chunk& chunk) const {
  if (holds_frames(chunk)) return true;  // its size is wrong until the recording is closed
  return std::ranges::all_of(chunk.id, [](char c) { return c >= ' ' && c <= '~'; }) &&
         chunk.end() <= file_.size() && (!track_of(chunk) || chunk.size <= largest_frame);
}

/// Goes on at the next frame that another chunk follows. Without one, the rest is a cut frame or padding.
void FrameWalker::recover() {
  const std::uint64_t lost_at = at_;
  // Some writers do not pad chunks to an even size, so the next may begin a byte early.
  for (--at_; at_ + 8 <= file_.size(); ++at_) {
    const Chunk chunk = chunk_at(file_, at_);
    if (!track_of(chunk) || !is_plausible(chunk)) continue;
    if (at_ < lost_at) return;
    const bool usual = chunk.id.ends_with("dc") || chunk.id.ends_with("db") || chunk.id.ends_with("wb");
    if (usual && (chunk.next() >= file_.size() || is_plausible(chunk_at(file_, chunk.next())))) {
      damaged_ = true;
      return;
    }
  }
  cut_short_ = track_of(chunk_at(file_, lost_at)).has_value();
}

}  // namespace dmcast::server::avi
