#include "planner/solve/solve.hpp"

#include <algorithm>

#include "planner/model/checker.hpp"
#include "planner/model/usage.hpp"
#include "planner/paper/tree_heuristic.hpp"

namespace dmcast::planner {

Plan solve(const Problem& problem, const SolveOptions& /*options*/) {
  const bool traffic = problem.objective == Objective::traffic;
  auto connections = tree_heuristic(problem, traffic ? chandelier_min_traffic : chandelier_total_memory);
  if (const auto faults = check_plan(problem, connections); !faults.empty())
    return {.reason = faults.front()};
  std::ranges::sort(connections);
  const Score score = score_of(problem.objective, measure_usage(problem.network, connections));
  return {PlanStatus::feasible, connections, plan_value(problem.objective, static_cast<double>(score.value))};
}

}  // namespace dmcast::planner
