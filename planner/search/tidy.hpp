#pragma once

#include "planner/model/deadline.hpp"
#include "planner/search/candidate.hpp"

namespace dmcast::planner {

/// Breaks ties in a valid plan. Wherever the value and the limits allow, it removes a connection, and moves
/// a start to its first demand, or at least to a round time.
Candidate tidy(const Problem& problem, const Candidate& start, const Deadline& deadline);

}  // namespace dmcast::planner
