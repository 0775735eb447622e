#include "planner/offline/paper/peak_tree.hpp"

#include <algorithm>

namespace dmcast::planner::offline::paper {

PeakTree::PeakTree(std::vector<Duration> instants) : instants_(std::move(instants)) {
  std::ranges::sort(instants_);
  instants_.erase(std::unique(instants_.begin(), instants_.end()), instants_.end());
  parts_.resize(4 * instants_.size());
}

PeakTree::Range PeakTree::indexes_of(Interval period) const {
  return {std::ranges::lower_bound(instants_, period.from) - instants_.begin(),
          std::ranges::lower_bound(instants_, period.until) - instants_.begin()};
}

void PeakTree::add(std::size_t part, std::size_t first, std::size_t end, Range range, Amount amount) {
  if (range.second <= first || end <= range.first) return;
  Part& own = parts_[part];
  if (range.first <= first && end <= range.second) {
    own.added += amount;
    own.highest += amount;
    return;
  }
  const std::size_t middle = (first + end) / 2;
  add(2 * part, first, middle, range, amount);
  add(2 * part + 1, middle, end, range, amount);
  own.highest = own.added + std::max(parts_[2 * part].highest, parts_[2 * part + 1].highest);
}

Amount PeakTree::highest(std::size_t part, std::size_t first, std::size_t end, Range range) const {
  if (range.second <= first || end <= range.first) return -unbounded;
  if (range.first <= first && end <= range.second) return parts_[part].highest;
  const std::size_t middle = (first + end) / 2;
  return parts_[part].added +
         std::max(highest(2 * part, first, middle, range), highest(2 * part + 1, middle, end, range));
}

}  // namespace dmcast::planner::offline::paper
