#pragma once

#include "planner/state/state.hpp"

/// Tells a link's faults from those of a node above it, which look the same to the relay.
namespace dmcast::planner::daemon {

/// It is down, or came back so lately that its children may not have noticed.
bool was_just_away(const state::State& state, NodeId id, ClusterTime now);

/// Puts what the relay has lost since its last status down to such a node, if there is one.
void explain_losses(state::State& state, NodeId relay, const protocol::Status& status, ClusterTime now);

}  // namespace dmcast::planner::daemon
