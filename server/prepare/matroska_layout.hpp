#pragma once

#include "common/base/file_view.hpp"
#include "server/ts/frame.hpp"

namespace dmcast::server::prepare {

/// That of the first video track, which GStreamer 1.22 does not read.
ts::Orientation matroska_orientation(FileView& file);

/// Whether an element runs on past the end of the file.
bool matroska_overruns(FileView& file);

}  // namespace dmcast::server::prepare
