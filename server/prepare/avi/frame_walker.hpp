#pragma once

#include <memory>

#include "server/prepare/avi/chunk_source.hpp"

namespace dmcast::server::prepare::avi {

/// A picture or a stretch of sound.
struct StoredFrame {
  std::size_t track = 0;
  std::uint64_t offset = 0;
  std::uint64_t size = 0;
  Duration time{};  ///< When it is decoded.
  Duration length{};
};

/// Gives the frames of all tracks, with their times. The file and the header must outlive it.
class FrameWalker {
 public:
  FrameWalker(FileView& file, const Header& header);

  /// The next frame, which lies within the file and is not empty.
  std::optional<StoredFrame> next();

  const ChunkSource& chunks() const { return *chunks_; }

 private:
  const Header& header_;
  std::unique_ptr<ChunkSource> chunks_;
  std::vector<std::uint64_t> units_;  ///< How many have passed, by track.
};

}  // namespace dmcast::server::prepare::avi
