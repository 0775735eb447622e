#pragma once

#include <nlohmann/json_fwd.hpp>

#include "planner/report/peaks.hpp"

namespace dmcast::planner::report {

/// The object that `dmcast plan --json` prints.
nlohmann::json plan_to_json(const Problem& problem, const Plan& plan);

/// The same as text, one connection a line, without building the whole object in memory.
std::string plan_to_json_text(const Problem& problem, const Plan& plan);

/// An array with an object for each relay.
nlohmann::json peaks_to_json(const Network& network, const std::vector<PlannedPeak>& peaks);

}  // namespace dmcast::planner::report
