#pragma once

#include <span>
#include <string_view>

namespace dmcast::web {

/// A file that is compiled into the program. embed.cmake writes the functions that return them.
struct File {
  std::string_view name;
  std::string_view content;
};
using Files = std::span<const File>;

/// player.js, hls.js and its licence. The last two are empty if the build had no npm.
Files player_files();

}  // namespace dmcast::web
