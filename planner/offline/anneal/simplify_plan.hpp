#pragma once

#include "planner/model/deadline.hpp"
#include "planner/offline/anneal/candidate.hpp"

namespace dmcast::planner::offline::anneal {

/// Breaks ties in a valid plan. Wherever the value and the limits allow, it removes a connection, and moves
/// a start to its first demand, or at least to a round time.
Candidate simplify_plan(const Problem& problem, const Candidate& start, const Deadline& deadline);

}  // namespace dmcast::planner::offline::anneal
