#pragma once

#include <span>
#include <string_view>

namespace dmcast::planner::dashboard {

struct File {
  std::string_view name;
  std::string_view content;
};

/// What is in page/, and the player. embed.cmake writes the definition.
std::span<const File> files();

}  // namespace dmcast::planner::dashboard
