#pragma once

#include <string>

#include "common/base/error.hpp"

namespace dmcast::planner::cli {

struct ReplayArguments {
  std::string topology;
  std::string audience;
  std::string svg;
  bool json = false;
};

ExitStatus run_replay(const ReplayArguments& arguments);

}  // namespace dmcast::planner::cli
