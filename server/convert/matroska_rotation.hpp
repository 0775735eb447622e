#pragma once

#include "base/file_view.hpp"

namespace dmcast::server {

/// How many quarter turns clockwise, 0 to 3, bring a Matroska file's first video track upright.
/// GStreamer 1.22 does not read this.
int matroska_quarter_turns(FileView& file);

}  // namespace dmcast::server
