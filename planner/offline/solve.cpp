#include "planner/offline/solve.hpp"

#include <algorithm>

#include "common/base/error.hpp"
#include "planner/model/checker.hpp"
#include "planner/offline/anneal/simplify_plan.hpp"
#include "planner/offline/best.hpp"
#include "planner/offline/paper/front_lifting.hpp"
#include "planner/offline/shortage.hpp"

namespace dmcast::planner::offline {
namespace {

/// Parts of the time limit. What is left goes to breaking ties and checking, or to explaining a failure.
constexpr double search_part = 0.93;
constexpr double search_part_without_plan = 0.7;
constexpr double finishing_part = 0.97;

void refuse_misfit(std::string_view algorithm, const std::string& misfit) {
  if (misfit.empty()) return;
  throw BadInput("the {} algorithm does not fit: {}; use best or tree-heuristic", algorithm, misfit);
}

std::vector<Connection> run_paper_algorithm(const Problem& problem, Algorithm algorithm,
                                            const Deadline& deadline) {
  const paper::ChandelierAlgorithm at_hub = problem.objective == Objective::traffic
                                                ? paper::chandelier_min_traffic
                                                : paper::chandelier_total_memory;
  if (algorithm == Algorithm::broom) {
    refuse_misfit("broom", paper::broom_misfit(problem));
    if (problem.objective == Objective::max_memory) return paper::broom_max_memory(problem, deadline);
    return paper::broom_total_memory(problem, at_hub);
  }
  if (algorithm == Algorithm::chandelier) refuse_misfit("chandelier", paper::chandelier_misfit(problem));
  return paper::tree_heuristic(problem, at_hub);
}

Plan verified_plan(const Problem& problem, anneal::Candidate candidate, const Bounds& bounds) {
  if (const auto faults = check_plan(problem, candidate.connections); !faults.empty()) {
    throw Failure("the planner made a plan that its checker refuses, which is a bug: {}", faults.front());
  }
  const bool optimal = bounds.proves_optimal(candidate);
  const Amount least = optimal ? candidate.score.value : bounds.least_value();
  std::ranges::sort(candidate.connections);
  return {.status = optimal ? PlanStatus::optimal : PlanStatus::feasible,
          .connections = std::move(candidate.connections),
          .value = plan_value(problem.objective, static_cast<double>(candidate.score.value)),
          .lower_bound = plan_value(problem.objective, static_cast<double>(least))};
}

}  // namespace

Plan solve(const Problem& problem, const SolveOptions& options) {
  const Deadline whole(options.time_limit - options.already_spent);
  const Deadline finishing = whole.part(finishing_part);
  const Effort effort{options.time_limit, whole.part(search_part), whole.part(search_part_without_plan)};
  const bool best = options.algorithm == Algorithm::best;
  Bounds bounds(problem);
  anneal::Candidate found;
  if (best) {
    const bool usable = !options.hint.empty() && check_plan(problem, options.hint).empty();
    found = find_best(problem, usable ? options.hint : std::vector<Connection>{}, bounds, effort);
    if (found.valid() && !finishing.passed()) found = anneal::simplify_plan(problem, found, finishing);
  } else {
    found = anneal::assess(problem, run_paper_algorithm(problem, options.algorithm, effort.deadline));
  }
  if (found.valid()) return verified_plan(problem, std::move(found), bounds);

  Plan failure{.status = bounds.infeasible() ? PlanStatus::infeasible : PlanStatus::not_found};
  if (!bounds.infeasible())
    failure.lower_bound = plan_value(problem.objective, static_cast<double>(bounds.least_value()));
  // A change for one of the paper's algorithms has to suit the plan that it makes.
  const bool search_for_remedy = options.advise && (best || bounds.infeasible());
  failure.reason =
      describe_remedies(problem, find_remedies(problem, found, search_for_remedy ? finishing : Deadline(0s)));
  if (!best && !bounds.infeasible()) failure.reason += ". The algorithm \"best\" may need no change";
  return failure;
}

}  // namespace dmcast::planner::offline
