#pragma once

#include <vector>

#include "planner/model/costs.hpp"

namespace dmcast::planner {
inline namespace model {

/// How much of a link or a relay is taken at each instant.
class Timeline {
 public:
  /// The level from `time` until the next step. Neighbouring steps differ in level.
  struct Step {
    Duration time{};
    Amount level = 0;
  };

  void add(Interval period, Amount amount);

  const std::vector<Step>& steps() const { return steps_; }

  /// The index of the step that holds at that time.
  std::size_t step_at(Duration time) const;

 private:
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

}  // namespace model
}  // namespace dmcast::planner
