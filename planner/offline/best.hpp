#pragma once

#include "planner/offline/bounds.hpp"

namespace dmcast::planner::offline {

struct Effort {
  /// How long the work should take on an ordinary machine. It sets amounts of work, and never a clock, so
  /// that the result does not depend on the machine's speed unless a deadline passes.
  Duration budget;
  Deadline deadline;
  /// Holds instead while there is no valid plan.
  Deadline deadline_without_plan;
  /// Any valid plan will do.
  bool first_valid = false;
};

/// The best of the paper's algorithms and `hint`, improved by annealing and by CBC. `hint` is empty or feeds
/// every request.
anneal::Candidate find_best(const Problem& problem, const std::vector<Connection>& hint, Bounds& bounds,
                            const Effort& effort);

}  // namespace dmcast::planner::offline
