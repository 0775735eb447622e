#pragma once

#include "common/base/file_view.hpp"
#include "server/ts/frame.hpp"

namespace dmcast::server::prepare {

/// What the outer structure of a file tells, and GStreamer's demuxers do not.
struct FileLayout {
  /// The structure runs on past the file's end.
  bool cut_short = false;
  /// It is best read straight through. A demuxer that may seek takes small pieces, and builds an index whose
  /// size grows with the file.
  bool sequential = false;
  ts::Orientation orientation;  ///< That of a Matroska file's video.
};

FileLayout read_layout(FileView& file);

}  // namespace dmcast::server::prepare
