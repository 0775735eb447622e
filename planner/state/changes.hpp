#pragma once

#include "planner/state/state.hpp"

/// What is to be stored, and what is to be sent.
namespace dmcast::planner::state {

struct Changes {
  RecordKeys records;
  std::map<NodeId, NodeChanges> nodes;
  bool all_nodes = false;  ///< The catalogue or the run has changed.
};

bool has_changes(const State& state);
/// What has changed since the last call.
Changes take_changes(State& state, ClusterTime now);

/// Copies of those records as they are now.
RecordBatch batch_of(const State& state, const RecordKeys& keys);

}  // namespace dmcast::planner::state
