#pragma once

#include "planner/model/plan.hpp"

namespace dmcast::planner::offline {

enum class Algorithm { best, tree_heuristic, chandelier, broom };

struct SolveOptions {
  Algorithm algorithm = Algorithm::best;
  Duration time_limit = 10s;
  /// The part of the limit that the caller has used up. It moves the deadline, but not the work planned.
  Duration already_spent{};
  /// An earlier plan for `best` to start from, and never do worse than. Ignored unless it is valid.
  std::vector<Connection> hint;
  /// Where there is no plan, whether to spend time on finding the smallest change that would do.
  bool advise = true;
};

/// Plans, and has the checker verify the plan before returning it.
/// Throws BadInput if a named algorithm does not fit the problem.
Plan solve(const Problem& problem, const SolveOptions& options);

}  // namespace dmcast::planner::offline
