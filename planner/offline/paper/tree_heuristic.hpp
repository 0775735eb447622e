#pragma once

#include "planner/offline/paper/chandelier.hpp"

namespace dmcast::planner::offline::paper {

using ChandelierAlgorithm = std::vector<Connection> (*)(Chandelier);

/// Tree_allocation, of the paper's Section 7: from the leaves up, solves each relay as the hub of a
/// chandelier, whose connections become requests at its parent. With the paper's choice of algorithm it
/// ignores memory limits, so the result may break them.
std::vector<Connection> tree_heuristic(const Problem& problem,
                                       ChandelierAlgorithm algorithm = chandelier_total_memory);

}  // namespace dmcast::planner::offline::paper
