#pragma once

#include <filesystem>
#include <string_view>

#include "config/topology.hpp"

namespace dmcast::config {

/// Whether each clip's `file`, and the library, must exist here. A planner may run on another machine than
/// the server.
enum class ClipFiles { must_exist, elsewhere };

/// Throws BadInput with every fault in the file, one a line, as "FILE:LINE:COLUMN: cause".
Topology load_topology(const std::filesystem::path& file, ClipFiles clip_files = ClipFiles::must_exist);

/// The same for a file's bytes; `file` names it in errors and anchors relative paths.
Topology parse_topology(std::string_view bytes, const std::filesystem::path& file,
                        ClipFiles clip_files = ClipFiles::elsewhere);

}  // namespace dmcast::config
