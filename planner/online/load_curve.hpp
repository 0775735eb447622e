#pragma once

#include <optional>
#include <vector>

#include "planner/model/costs.hpp"

namespace dmcast::planner::online {

/// How much of a link or a relay is taken at each instant. Every operation takes logarithmic time.
class LoadCurve {
 public:
  /// A negative amount takes back what was added.
  void add(Interval interval, Amount amount);

  Amount peak(Interval interval) const;
  /// The first instant after `time` at which the load falls.
  std::optional<Duration> next_fall(Duration time) const { return next_fall(root_, time); }

 private:
  using Index = std::uint32_t;

  /// Of a run of steps: their sum, and the highest sum of any first few of them.
  struct Rise {
    Amount total = 0;
    Amount highest = 0;

    Rise then(Rise next) const { return {total + next.total, std::max(highest, total + next.highest)}; }
  };

  /// A change of the load, and a node of a treap that is ordered by time. Index 0 stands for none.
  struct Step {
    Duration time{};
    Amount change = 0;
    Rise subtree;
    Index earlier = 0;
    Index later = 0;
    std::uint32_t priority = 0;
    bool subtree_falls = false;
  };

  /// These return the subtree's new root.
  Index change(Index at, Duration time, Amount amount);
  Index merge(Index earlier, Index later);
  Index summarise(Index at);

  /// Of the steps within `interval`, in a subtree whose steps all lie within `bounds`.
  Rise rise(Index at, Interval interval, Interval bounds) const;
  std::optional<Duration> next_fall(Index at, Duration time) const;

  std::vector<Step> steps_{1};
  std::vector<Index> unused_;
  Index root_ = 0;
};

}  // namespace dmcast::planner::online
