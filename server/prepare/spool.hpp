#pragma once

#include "common/ts/timing.hpp"
#include "server/prepare/scratch_file.hpp"

namespace dmcast::server::prepare {

/// One track's frames, on disk between demuxing and muxing. The muxer thus starts with every track known,
/// and memory does not depend on how the source was interleaved.
class Spool {
 public:
  Spool(ts::TrackFormat format, const std::filesystem::path& folder);

  /// Takes frames in decode order.
  void add(const ts::Frame& frame);

  /// Gives them back with rising decode times, and short frames of sound joined, to save headers.
  std::optional<ts::Frame> next();

  const ts::TrackFormat& format() const { return format_; }
  std::uint64_t size() const { return file_.size(); }

 private:
  std::optional<ts::Frame> read_frame();

  ts::TrackFormat format_;
  ScratchFile file_;
  ts::ReorderMeter reorder_;
  ts::DecodeClock clock_;
  std::optional<ts::Frame> ahead_;
};

}  // namespace dmcast::server::prepare
