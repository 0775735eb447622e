#pragma once

#include "common/base/file_view.hpp"
#include "server/prepare/demux/report.hpp"
#include "server/prepare/demux/source_pad.hpp"
#include "server/prepare/demux/track_override.hpp"

namespace dmcast::server::prepare::demux {

/// Presents a file's tracks as GStreamer pads. It stands in for a demuxer that holds a table of all frames in
/// memory, as qtdemux and avidemux do.
class FilePads {
 public:
  virtual ~FilePads() = default;

  /// Pushes the frame that comes next in the file. Returns false once every pad has ended.
  virtual bool push_next() = 0;
  /// Adds what it has found out about the file as a whole.
  virtual void complete(SourceReport& report) const = 0;
};

/// Null for a file that is neither MP4 nor AVI, or is of a rare form that only GStreamer reads.
/// The file must outlive the result. Throws BadInput if it is encrypted.
std::unique_ptr<FilePads> open_file_pads(FileView& file, const TrackOverrides& overrides,
                                         const SourcePad::Listener& listener);

/// A new buffer with that part of a file.
GstBuffer* read_buffer(FileView& file, std::uint64_t offset, std::size_t size);

}  // namespace dmcast::server::prepare::demux
