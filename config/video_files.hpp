#pragma once

#include <string_view>

namespace dmcast::config {

/// Whether a library takes a file of this name for a clip, which goes by its extension.
bool is_video_name(std::string_view name);

}  // namespace dmcast::config
