#pragma once

#include <functional>

#include "common/base/error.hpp"

namespace CLI {
class App;
}

namespace dmcast::planner::cli {

/// Adds the commands that need no running cluster. Parsing one of them sets `chosen` to its action.
void add_planning_commands(CLI::App& app, std::function<ExitStatus()>& chosen);

}  // namespace dmcast::planner::cli
