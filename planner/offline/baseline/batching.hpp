#pragma once

#include <vector>

#include "planner/model/plan.hpp"

namespace dmcast::planner::offline::baseline {

/// Plain multicast without buffers: viewers of a clip wait for each other, and then share one stream.
struct Batching {
  std::vector<Connection> connections;
  Duration mean_wait{};
  Duration longest_wait{};
};

/// A batch takes the requests for a clip within `window` of its first, and starts with the last of them.
Batching batch_requests(const Problem& problem, Duration window);

/// Bisects for a short window with which each link carries at most its `streams`, by NodeId.
/// If there is none, each clip has a single batch.
Batching batch_to_fit(const Problem& problem, const std::vector<std::int64_t>& streams);

}  // namespace dmcast::planner::offline::baseline
