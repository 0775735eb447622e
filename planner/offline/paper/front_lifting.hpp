#pragma once

#include "planner/model/deadline.hpp"
#include "planner/offline/paper/broom.hpp"

/// The paper's Section 6: the least maximum memory per node, on a broom.
namespace dmcast::planner::offline::paper {

/// The front-selection problem of Section 6.1.1, for the greatest sum. `fronts[i][x]` is what lifting the
/// first x gaps of buffer i gains, and never falls with x. Returns each buffer's x, at most `extra` in all,
/// and no more than a gain of `enough` needs. Exact unless its table would be huge; then it is greedy.
std::vector<std::size_t> select_fronts(const std::vector<std::vector<Duration>>& fronts, std::size_t extra,
                                       Duration enough);

/// Starts from Broom_total_memory and lifts the fronts of the hub's buffers up the stick, as far as the
/// spare streams allow, until the relays are level. The total stays the least possible. At most one new gap
/// on each link is split between relays (Lemma 6.1), and its stream is not retransmitted at once.
std::vector<Connection> broom_max_memory(const Problem& problem, const Deadline& deadline);

}  // namespace dmcast::planner::offline::paper
