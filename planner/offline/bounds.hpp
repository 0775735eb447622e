#pragma once

#include "planner/offline/anneal/candidate.hpp"
#include "planner/offline/mip/formulation.hpp"

namespace dmcast::planner::offline {

/// What is proven of a problem's optimum, branch by branch.
class Bounds {
 public:
  /// Begins with each branch's subtree_bound().
  explicit Bounds(const Problem& problem);

  /// In the unit of Score::value; `unbounded` if there is no plan.
  Amount least_value() const;
  bool infeasible() const { return least_value() >= unbounded; }
  /// The highest value that counts as optimal: CBC works in floating point, so memory gets a millisecond.
  Amount good_enough() const;
  bool proves_optimal(const anneal::Candidate& candidate) const {
    return candidate.valid() && candidate.score.value <= good_enough();
  }

  /// Where clips end, raises the bounds by looking at more than the busiest instant of each branch.
  void look_across_time(const Deadline& deadline);

  /// Whether any snapshot is small enough for tighten().
  bool within_reach() const;
  /// Whether tighten() can settle the problem, given time.
  bool exact() const;

  /// Has CBC explore up to so many nodes for each snapshot, and puts any better plan for a branch into
  /// `best`.
  void tighten(anneal::Candidate& best, int nodes, const Deadline& deadline);

 private:
  void add_successive_traffic();
  std::optional<mip::Formulation::Form> form_for(const mip::Snapshot& snapshot) const;
  void tighten_branch(std::size_t index, anneal::Candidate& best, int nodes, const Deadline& deadline);

  const Problem& problem_;
  std::vector<mip::Branch> branches_;
  std::vector<Amount> least_;
  /// Whether memory is limited or balanced, so that only the spread form is exact.
  bool spreading_matters_ = false;
  /// A branch has a connection for each of its clips at each relay on the way to a request.
  Amount lanes_ = 0;
};

}  // namespace dmcast::planner::offline
