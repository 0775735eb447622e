#pragma once

#include <string>

#include "base/file_view.hpp"

namespace dmcast::server {

/// What the outer structure of a file tells, and GStreamer's demuxers do not.
struct FileLayout {
  /// The structure runs on past the file's end.
  bool cut_short = false;
  /// It is best read straight through. A demuxer that may seek takes small pieces, and builds an index whose
  /// size grows with the file.
  bool sequential = false;
  /// How to turn its video upright, as a value of GStreamer's orientation tag. May be empty.
  std::string orientation;
};

FileLayout read_layout(FileView& file);

}  // namespace dmcast::server
