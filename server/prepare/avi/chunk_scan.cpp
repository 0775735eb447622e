#include "server/prepare/avi/chunk_scan.hpp"

#include <algorithm>

namespace dmcast::server::prepare::avi {
namespace {

bool holds_frames(const Chunk& chunk) {
  return chunk.list_type == "movi" || chunk.list_type == "rec " || chunk.list_type == "AVIX";
}

}  // namespace

std::optional<Chunk> ChunkScan::next() {
  while (at_ + 8 <= file_.size()) {
    Chunk chunk = chunk_at(file_, at_);
    // What follows the index is often an older recording, in space that a camera had set aside.
    if (chunk.id == "idx1" && !is_continued(file_, chunk.next())) break;
    if (!is_plausible(chunk)) {
      recover();
      continue;
    }
    at_ = holds_frames(chunk) ? chunk.first_child() : chunk.next();
    if (header_.track_of(chunk)) return chunk;
  }
  return std::nullopt;
}

bool ChunkScan::is_plausible(const Chunk& chunk) const {
  if (holds_frames(chunk)) return true;  // its size is wrong until the recording is closed
  return std::ranges::all_of(chunk.id, [](char c) { return c >= ' ' && c <= '~'; }) &&
         chunk.end() <= file_.size() && (!header_.track_of(chunk) || chunk.size <= largest_frame);
}

bool ChunkScan::is_surely_a_frame(const Chunk& chunk) const {
  const bool usual = chunk.id.ends_with("dc") || chunk.id.ends_with("db") || chunk.id.ends_with("wb");
  if (!usual || !header_.track_of(chunk) || !is_plausible(chunk)) return false;
  const std::uint64_t following = after_zeros(file_, chunk.next());
  return following >= file_.size() || is_plausible(chunk_at(file_, following));
}

/// Moves on past padding, or else to the next frame. Without one, the rest is a cut frame or a trailer.
void ChunkScan::recover() {
  const std::uint64_t lost_at = at_;
  // Some writers do not pad chunks to an even size, and others pad them further.
  for (const std::uint64_t start : {lost_at - 1, after_zeros(file_, lost_at)}) {
    const Chunk chunk = chunk_at(file_, start);
    if (!is_plausible(chunk) || (start < lost_at && !header_.track_of(chunk) && chunk.id != "idx1")) continue;
    at_ = start;
    damaged_ |= start > lost_at + largest_padding;
    return;
  }
  for (at_ = lost_at; at_ < file_.size(); ++at_) {
    at_ = file_.find(at_, [](std::uint8_t byte) { return byte >= '0' && byte <= '9'; });
    if (!is_surely_a_frame(chunk_at(file_, at_))) continue;
    damaged_ = true;
    return;
  }
  cut_short_ = header_.track_of(chunk_at(file_, lost_at)).has_value();
}

}  // namespace dmcast::server::prepare::avi
