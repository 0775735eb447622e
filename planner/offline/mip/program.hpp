#pragma once

#include <limits>
#include <optional>
#include <vector>

#include "planner/model/deadline.hpp"

namespace dmcast::planner::offline::mip {

/// A mixed-integer program that minimises, and the only part of dmcast that knows CBC.
class Program {
 public:
  using Variable = int;
  struct Term {
    Variable variable = 0;
    double factor = 1;
  };
  using Sum = std::vector<Term>;

  struct Limits {
    /// Only solutions that cost less are sought.
    std::optional<double> cutoff;
    /// Of the branch-and-bound tree. With 0, only the linear relaxation is solved.
    int nodes = std::numeric_limits<int>::max();
  };
  struct Outcome {
    /// By Variable. Empty if none was found.
    std::vector<double> solution;
    /// No solution costs less. Infinite if there is none at all.
    double bound = 0;
  };

  Variable add_binary() { return add_variable(0, 1, true); }
  Variable add_variable(double lower, double upper, bool integer = false);
  void add_cost(const Sum& sum);
  void add_at_most(const Sum& sum, double limit);
  void fix(Variable variable, double value);

  /// Prints nothing and installs no signal handler. Calls from several threads take turns.
  /// Costs must not be negative.
  Outcome solve(const Limits& limits, const Deadline& deadline) const;

 private:
  std::vector<double> lower_, upper_, costs_;
  std::vector<int> integers_;
  std::vector<int> row_starts_{0}, columns_;
  std::vector<double> factors_, row_limits_;
};

}  // namespace dmcast::planner::offline::mip
