#pragma once

#include "planner/state/state.hpp"

namespace dmcast::planner::daemon {

/// What is wrong with the link into a node, and what to do about it.
std::vector<std::string> link_warnings(const state::State& state, NodeId node,
                                       const protocol::Status& status);

}  // namespace dmcast::planner::daemon
