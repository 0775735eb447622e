#pragma once

#include "planner/online/flow_table.hpp"

/// Carrying on when relays die and come back.
namespace dmcast::planner::online {

/// A relay has started afresh, so its rings are empty. They fill again from where they should be by now.
void forget_holdings(FlowTable& flows, NodeId relay, ClusterTime now);

/// Moves connections onto the routes that the tree now has, and fills what gaps there is capacity for.
/// Nothing that is running elsewhere is displaced. Returns whether all is well; if not, capacity may come
/// free later, so it is worth calling again. It looks only at FlowTable::unsettled() and the dead.
bool recover(FlowTable& flows, ClusterTime now);

/// Whether a flow's packets cannot reach it at present.
bool is_cut_off(const FlowTable& flows, FlowId id, ClusterTime now);

/// All flows that have begun and are cut off. It looks only at those that a failure bears on.
std::set<FlowId> cut_off_flows(const FlowTable& flows, ClusterTime now);

}  // namespace dmcast::planner::online
