#pragma once

#include <algorithm>
#include <vector>

#include "planner/model/costs.hpp"

namespace dmcast::planner {

/// How much of a link or a relay is taken at each instant.
class Timeline {
 public:
  /// The level from `time` until the next step. Neighbouring steps differ in level.
  struct Step {
    Duration time{};
    Amount level = 0;
  };

  /// Calls `changed(old level, new level, period)` for each stretch that changes.
  template <typename Observer>
  void add(Period period, Amount amount, Observer changed) {
    if (amount == 0 || period.from >= period.until) return;
    const std::size_t first = split_at(period.from);
    const std::size_t last = period.until < forever ? split_at(period.until) : steps_.size();
    for (std::size_t i = first; i < last; ++i) {
      const Duration end = i + 1 < steps_.size() ? steps_[i + 1].time : forever;
      changed(steps_[i].level, steps_[i].level + amount, Period{steps_[i].time, end});
      steps_[i].level += amount;
    }
    join_at(last);
    join_at(first);
  }

  void add(Period period, Amount amount) {
    add(period, amount, [](Amount, Amount, Period) {});
  }

  Amount highest(Period period = {}) const;
  const std::vector<Step>& steps() const { return steps_; }

 private:
  std::size_t step_at(Duration time) const;
  std::size_t split_at(Duration time);
  void join_at(std::size_t index);

  std::vector<Step> steps_{{-forever, 0}};
};

/// Whether every connection that a plan could have is running at one instant, as in the paper: no requested
/// clip can end before the last request starts. Limits then bind as if each were taken for ever.
bool all_at_once(const Problem& problem);

/// By ClipId, the earliest start that a connection may have: that of the first request at any relay,
/// or for a live clip its least delay.
std::vector<Duration> earliest_starts(const Problem& problem);

}  // namespace dmcast::planner
