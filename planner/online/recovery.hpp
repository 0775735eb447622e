#pragma once

#include "planner/online/flow_table.hpp"

/// Carrying on when relays die and come back.
namespace dmcast::planner::online {

/// A relay has started afresh, so its rings are empty. They fill again from where they should be by now.
void forget_holdings(FlowTable& flows, NodeId relay, ClusterTime now);

/// Moves connections onto the routes that the tree now has, and fills what gaps there is capacity for.
/// Nothing that is running elsewhere is displaced. Returns whether all is well; if not, capacity may come
/// free later, so it is worth calling again.
bool recover(FlowTable& flows, ClusterTime now);

/// Whether a flow's packets cannot reach it at present.
bool is_cut_off(const FlowTable& flows, FlowId id, ClusterTime now);

/// The same flows in another tree, matched by the names of nodes and clips. Those at a node or of a clip that
/// is gone are dropped, and a connection whose link is gone is left for recover() to route.
FlowTable transplant(const std::vector<Flow>& stored, const std::vector<std::string>& node_names,
                     const std::vector<std::string>& clip_names, Tree tree, FlowId next_id);

/// The first limit that the flows exceed from now on, if any, once idle openings have given way.
std::optional<std::string> find_excess(FlowTable& flows, ClusterTime now);

}  // namespace dmcast::planner::online
