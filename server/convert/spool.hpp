#pragma once

#include "server/convert/scratch_file.hpp"
#include "server/ts/timing.hpp"

namespace dmcast::server {

/// One track's frames, on disk between demuxing and muxing. The muxer thus starts with every track known,
/// and memory does not depend on how the source was interleaved.
class Spool {
 public:
  Spool(TrackFormat format, const std::filesystem::path& folder);

  /// Takes frames in decode order.
  void add(const Frame& frame);

  /// Gives them back with rising decode times, and short frames of sound joined, to save headers.
  std::optional<Frame> next();

  const TrackFormat& format() const { return format_; }
  std::uint64_t size() const { return file_.size(); }

 private:
  std::optional<Frame> read_frame();

  TrackFormat format_;
  ScratchFile file_;
  ReorderMeter reorder_;
  DecodeClock clock_;
  std::optional<Frame> ahead_;
};

}  // namespace dmcast::server
