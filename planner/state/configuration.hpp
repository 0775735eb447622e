#pragma once

#include "planner/state/coordinator.hpp"

namespace dmcast::planner::state {

/// All that a node is to do, but for the version, which the link to it numbers.
protocol::Configuration configuration_of(const Coordinator& coordinator, NodeId node, ClusterTime now);

}  // namespace dmcast::planner::state
