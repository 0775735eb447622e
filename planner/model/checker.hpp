#pragma once

#include <string>
#include <vector>

#include "planner/model/plan.hpp"

namespace dmcast::planner {
inline namespace model {

/// Tests the conditions of the paper's Section 3, and knows nothing of the solvers: a buffer feeds every
/// request and every connection, and each link and relay is within its limit at every instant.
/// Returns a sentence for each fault, so nothing for a valid plan.
std::vector<std::string> check_plan(const Problem& problem, const std::vector<Connection>& connections);

}  // namespace model
}  // namespace dmcast::planner
