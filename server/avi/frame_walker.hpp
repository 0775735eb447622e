#pragma once

#include "server/avi/header.hpp"

namespace dmcast::server::avi {

/// A picture or a stretch of sound.
struct StoredFrame {
  std::size_t track = 0;
  std::uint64_t offset = 0;
  std::uint64_t size = 0;
  Duration time{};  ///< When it is decoded.
  Duration length{};
};

/// Gives the frames of all tracks in the file's order. The file and the header must outlive it.
class FrameWalker {
 public:
  FrameWalker(FileView& file, const Header& header);

  /// The next frame, which lies within the file and is not empty.
  std::optional<StoredFrame> next();

  /// Whether the file ended within a frame.
  bool cut_short() const { return cut_short_; }
  /// Whether bytes between frames made no sense, and were passed over.
  bool damaged() const { return damaged_; }

 private:
  std::optional<std::size_t> track_of(const Chunk& chunk) const;
  bool is_plausible(const Chunk& chunk) const;
  void recover();

  FileView& file_;
  const Header& header_;
  std::uint64_t at_;
  std::vector<std::uint64_t> units_;  ///< How many have passed, by track.
  bool cut_short_ = false;
  bool damaged_ = false;
};

}  // namespace dmcast::server::avi
