#pragma once

#include "planner/online/flow_table.hpp"

/// Giving back memory and bandwidth, up the tree.
namespace dmcast::planner::online {

/// Sets a ring's buffer. What the old buffer has let go by now stays gone.
void set_buffer(Flow& ring, Duration buffer, ClusterTime now);

/// Cuts a flow's legs down to a stretch, and shrinks or removes the rings that this relieves.
void keep_legs(FlowTable& flows, FlowId id, Interval stretch, ClusterTime now);

/// Shrinks a ring and its connection to what its readers need, or removes it if it has none.
void fit_to_readers(FlowTable& flows, FlowId ring, ClusterTime now);

/// Takes a connection off its links. Its ring stays, and so do its readers.
void suspend(FlowTable& flows, FlowId connection, ClusterTime now);

/// Removes a flow. Its readers are left with gaps.
void remove_flow(FlowTable& flows, FlowId id, ClusterTime now);

/// Cuts the legs that a ring's readers have on it down to a stretch, and hands what lies after that stretch
/// to the `heir` ring, if there is one.
void cut_readers(FlowTable& flows, FlowId ring, Interval stretch, std::optional<FlowId> heir = std::nullopt);

}  // namespace dmcast::planner::online
