#include "planner/daemon/solver.hpp"

#include "common/base/log.hpp"

namespace dmcast::planner::daemon {

void replan(Subproblems& subproblems, const ReplanOptions& options) {
  for (online::Subproblem& subproblem : subproblems) {
    const Duration share = std::max(Solver::short_time, options.time_limit / std::ssize(subproblems));
    try {
      subproblem.plan = offline::solve(subproblem.problem, {.time_limit = share, .advise = false});
    } catch (const Failure& error) {
      log::warn("cannot plan bookings afresh: {}", error.what());
    }
    if (options.all_or_none && !subproblem.plan.found()) return;
  }
}

void Solver::solve(Problem problem, const offline::SolveOptions& options,
                   std::function<void(std::future<Plan>&)> then) {
  offload(
      worker_, [problem = std::move(problem), options] { return offline::solve(problem, options); },
      std::move(then));
}

void Solver::replan(Subproblems subproblems, const ReplanOptions& options,
                    std::function<void(const Subproblems&)> then) {
  ++backlog_;
  offload(
      worker_,
      [subproblems = std::move(subproblems), options]() mutable {
        daemon::replan(subproblems, options);
        return std::move(subproblems);
      },
      [this, then = std::move(then)](std::future<Subproblems>& solved) {
        --backlog_;
        then(solved.get());
      });
}

}  // namespace dmcast::planner::daemon
