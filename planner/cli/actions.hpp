#pragma once

#include <string>

#include "common/base/error.hpp"

/// What the planning commands do, apart from the command-line parser, which is slow to compile.
namespace dmcast::planner::cli {

/// As typed. An empty text means that the flag was not given.
struct PlanArguments {
  std::string file;
  std::string objective;
  std::string algorithm = "best";
  std::string time_limit = "10s";
  bool json = false;
  std::string svg;
  std::string sweep;
};

ExitStatus run_check(const std::string& file);
ExitStatus run_plan(const PlanArguments& arguments);
ExitStatus run_compare(const PlanArguments& arguments);

}  // namespace dmcast::planner::cli
