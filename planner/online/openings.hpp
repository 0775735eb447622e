#pragma once

#include "planner/online/flow_table.hpp"

/// Spare memory keeps the beginnings of recent and popular clips, so that an unbooked viewer starts from the
/// relay itself, and a patch, if one is needed at all, is shorter and has its full lead.
namespace dmcast::planner::online {

/// Keeps the opening of a connection that is about to begin, if its relay expects unbooked viewers (it has a
/// reserve, or this is for one) and has memory to spare.
void keep_opening(FlowTable& flows, FlowId connection, ClusterTime now);

/// An opening that is used is kept longer, and so outlasts the others when memory runs short.
void reward_opening(FlowTable& flows, FlowId opening, ClusterTime now);

/// The relay has missed packets of late, so the openings that were being filled serve nobody new.
void spoil_unfinished_openings(FlowTable& flows, NodeId node, ClusterTime now);

}  // namespace dmcast::planner::online
