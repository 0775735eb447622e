#pragma once

#include "planner/model/deadline.hpp"
#include "planner/offline/mip/snapshot.hpp"

namespace dmcast::planner::offline::mip {

/// A lower bound in the unit of Score::value, in O(R log R) for each level of the tree; `unbounded` if there
/// can be no plan. A relay and those below it hold at least what one hub with its link would (Lemma 4.2).
/// It is the optimum of a chandelier, and of a broom's total memory.
Amount subtree_bound(const Problem& problem, const Snapshot& snapshot);

/// By NodeId, a lower bound on the sum of the peaks of video in a relay and those below it. Where clips end,
/// relays peak at different times, so this takes each subtree at its own busiest instants.
std::vector<Amount> least_sums_of_peaks(const Problem& problem, const Deadline& deadline);

}  // namespace dmcast::planner::offline::mip
