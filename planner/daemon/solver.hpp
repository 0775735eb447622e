#pragma once

#include "planner/daemon/offload.hpp"
#include "planner/offline/solve.hpp"
#include "planner/online/planning.hpp"

namespace dmcast::planner::daemon {

using Subproblems = std::vector<online::Subproblem>;

struct ReplanOptions {
  Duration time_limit{};    ///< For all together, though each gets Solver::short_time.
  bool all_or_none = true;  ///< So it stops at the first that has no plan.
};

/// Fills in their plans, as far as it finds any.
void replan(Subproblems& subproblems, const ReplanOptions& options);

/// The one thread on which the planner solves.
class Solver {
 public:
  /// The least time that a branch of the tree gets, and all that one booking gets.
  static constexpr Duration short_time = 250ms;

  explicit Solver(io::Loop& loop) : worker_(loop) {}

  void solve(Problem problem, const offline::SolveOptions& options,
             std::function<void(std::future<Plan>&)> then);
  void replan(Subproblems subproblems, const ReplanOptions& options,
              std::function<void(const Subproblems&)> then);

  /// The replannings that are not done yet.
  std::size_t backlog() const { return backlog_; }

 private:
  std::size_t backlog_ = 0;
  io::Worker worker_;
};

}  // namespace dmcast::planner::daemon
