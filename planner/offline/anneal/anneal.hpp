#pragma once

#include <optional>

#include "planner/model/deadline.hpp"
#include "planner/offline/anneal/candidate.hpp"

namespace dmcast::planner::offline::anneal {

/// One round of simulated annealing.
struct Round {
  /// For each demand in the plan. Absent: as many as fit before the deadline.
  std::optional<double> moves_each;
  /// The first temperature, as a fraction of a typical gap.
  double heat = 0;
  std::uint64_t seed = 0;
  /// Stops at a valid plan whose Score has this value or less.
  Amount enough = 0;
};

/// Returns the best that it met, which is `start` at worst. The same round gives the same result unless the
/// deadline cuts it short.
Candidate anneal(const Problem& problem, Candidate start, const Round& round, const Deadline& deadline);

}  // namespace dmcast::planner::offline::anneal
