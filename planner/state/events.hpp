#pragma once

#include "planner/state/clips.hpp"

/// What the planner makes of its nodes' news, and of the passing of time.
namespace dmcast::planner::state {

/// Has the node's neighbours told anew where it is.
void announce_address(State& state, NodeId id);

/// After these two, recover() is due. One call of it does for any number of them. `identity` is as in
/// NodeRecord.
void join(State& state, NodeId node, const protocol::Ready& ready, ClusterTime now,
          const std::string& identity = "");
void lose(State& state, NodeId node, const std::string& why, ClusterTime now);
/// Moves flows around the dead and back, and logs the viewers who are newly cut off.
void recover(State& state, ClusterTime now);

void note_status(State& state, NodeId node, protocol::Status status, ClusterTime now);

/// Wanted about twice a second.
void tick(State& state, ClusterTime now);
/// The planner's clock was set by `step` as it started, and is now `now`.
void shift_clock(State& state, Duration step, ClusterTime now);

}  // namespace dmcast::planner::state
