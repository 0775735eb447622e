#pragma once

#include "planner/daemon/planner.hpp"

/// What harms viewers, or is about to, in words for the operator.
namespace dmcast::planner::daemon {

std::vector<std::string> node_warnings(const state::State& state, NodeId id, ClusterTime now);
std::vector<std::string> planner_warnings(const Planner& planner);

}  // namespace dmcast::planner::daemon
