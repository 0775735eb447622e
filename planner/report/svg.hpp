#pragma once

#include <string>

#include "planner/model/plan.hpp"

namespace dmcast::planner::report {

/// The tree, and beside each relay a time line for each of its clips: connections, buffers and requests.
/// Of a large plan, only the first relays are drawn.
std::string plan_to_svg(const Problem& problem, const Plan& plan);

}  // namespace dmcast::planner::report
