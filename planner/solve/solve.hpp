#pragma once

#include "planner/model/plan.hpp"

namespace dmcast::planner {

enum class Algorithm { best, tree_heuristic, chandelier, broom };

struct SolveOptions {
  Algorithm algorithm = Algorithm::best;
  Duration time_limit = 10s;
};

/// Plans, and has the checker verify the plan before returning it.
/// Throws BadInput if a named algorithm does not fit the problem.
Plan solve(const Problem& problem, const SolveOptions& options);

}  // namespace dmcast::planner
