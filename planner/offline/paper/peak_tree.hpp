#pragma once

#include <vector>

#include "planner/model/costs.hpp"

namespace dmcast::planner::offline::paper {

/// The load on a link or a relay at a fixed set of instants, in O(log n) for each change or question.
/// A peak is always where some period begins, so those are the instants to give it.
class PeakTree {
 public:
  explicit PeakTree(std::vector<Duration> instants = {});

  void add(Interval period, Amount amount) { add(1, 0, instants_.size(), indexes_of(period), amount); }
  Amount highest(Interval period) const { return highest(1, 0, instants_.size(), indexes_of(period)); }

 private:
  using Range = std::pair<std::size_t, std::size_t>;
  struct Part {
    Amount added = 0;    ///< To all its instants.
    Amount highest = 0;  ///< Among them, without what was added higher up.
  };

  Range indexes_of(Interval period) const;
  void add(std::size_t part, std::size_t first, std::size_t end, Range range, Amount amount);
  Amount highest(std::size_t part, std::size_t first, std::size_t end, Range range) const;

  std::vector<Duration> instants_;
  std::vector<Part> parts_;
};

}  // namespace dmcast::planner::offline::paper
