#include "planner/model/timeline.hpp"

#include <algorithm>

namespace dmcast::planner {
inline namespace model {

void Timeline::add(Interval period, Amount amount) {
  if (amount == 0 || period.from >= period.until) return;
  const std::size_t first = split_at(period.from);
  const std::size_t last = period.until < forever ? split_at(period.until) : steps_.size();
  for (std::size_t i = first; i < last; ++i) steps_[i].level += amount;
  join_at(last);
  join_at(first);
}

std::size_t Timeline::step_at(Duration time) const {
  return static_cast<std::size_t>(std::ranges::upper_bound(steps_, time, {}, &Step::time) - steps_.begin()) -
         1;
}

std::size_t Timeline::split_at(Duration time) {
  const std::size_t index = step_at(time);
  if (steps_[index].time == time) return index;
  steps_.insert(steps_.begin() + static_cast<std::ptrdiff_t>(index + 1), {time, steps_[index].level});
  return index + 1;
}

void Timeline::join_at(std::size_t index) {
  if (index == 0 || index >= steps_.size() || steps_[index].level != steps_[index - 1].level) return;
  steps_.erase(steps_.begin() + static_cast<std::ptrdiff_t>(index));
}

bool all_at_once(const Problem& problem) {
  Duration first = forever;
  Duration last = -forever;
  Duration shortest = forever;
  for (const Request& request : problem.requests) {
    const Clip& clip = problem.network.clips[request.clip];
    if (clip.live || request.at == server_node) continue;
    first = std::min(first, request.start);
    last = std::max(last, request.start);
    shortest = std::min(shortest, clip.length);
  }
  return last - first < shortest;
}

std::vector<Duration> earliest_starts(const Problem& problem) {
  const auto& clips = problem.network.clips;
  std::vector<Duration> earliest(clips.size(), forever);
  Duration first = forever;
  for (const Request& request : problem.requests) {
    if (request.at == server_node) continue;
    Duration& least = clips[request.clip].live ? earliest[request.clip] : first;
    least = std::min(least, request.start);
  }
  for (ClipId id = 0; id < clips.size(); ++id) {
    if (!clips[id].live) earliest[id] = first;
  }
  return earliest;
}

}  // namespace model
}  // namespace dmcast::planner
