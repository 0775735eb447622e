#include "planner/offline/anneal/moves.hpp"

#include <algorithm>
#include <cmath>

namespace dmcast::planner::offline::anneal {
namespace {

constexpr std::size_t moves_at_one_relay = 64;

Duration scaled_by(Duration duration, double factor) {
  return std::chrono::round<std::chrono::milliseconds>(duration * factor);
}

}  // namespace

Moves::Moves(const Problem& problem, Layout& layout, Random& random)
    : problem_(problem),
      layout_(layout),
      random_(random),
      editor_(problem, layout, random),
      floors_(earliest_starts(problem)),
      first_picks_(problem.network.nodes.size() + 1) {
  early_starts_ =
      problem.objective == Objective::max_memory || layout.usage().horizon() ||
      std::ranges::any_of(problem.network.nodes, [](const TreeNode& n) { return n.memory.has_value(); });
  for (Lane& lane : layout.lanes()) {
    picks_.insert(picks_.end(), lane.demands.size(), &lane);
    first_picks_[lane.node + 1] = picks_.size();
  }
  for (std::size_t i = 1; i < first_picks_.size(); ++i) {
    first_picks_[i] = std::max(first_picks_[i], first_picks_[i - 1]);
  }
}

void Moves::make_one() {
  // Staying at one relay for a while keeps its lanes in the processor's cache.
  if (made_++ % moves_at_one_relay == 0) relay_ = picks_[random_.below(picks_.size())]->node;
  Lane& lane = pick_lane(relay_);
  if (layout_.usage().horizon()) focus_ = lane.demands[random_.below(lane.demands.size())];
  const double kind = random_.fraction();
  if (early_starts_ && random_.chance(0.25)) {
    slide_start(lane);
  } else if (kind < 0.35) {
    split_large_gap(lane, focus_);
  } else if (kind < 0.65) {
    merge_small_gap(lane, focus_);
  } else {
    shift_cut(lane);
  }
  rebalance_links();
}

Lane& Moves::pick_lane(NodeId node) {
  return *picks_[first_picks_[node] + random_.below(first_picks_[node + 1] - first_picks_[node])];
}

/// Any span but the lane's first, whose connection is on the link at that time if one is given.
Moves::Place Moves::pick_span(Lane& lane, std::optional<Duration> running_at) {
  std::size_t first = 1;
  std::size_t end = lane.spans.size();
  if (const Clip& clip = problem_.network.clips[lane.clip]; running_at && !clip.live) {
    first = std::max(first, lane.spans_until(*running_at - clip.length));
    end = lane.spans_until(*running_at);
  }
  if (first >= end) return {};
  const std::size_t index = first + random_.below(end - first);
  return {&lane, index, lane.spans[index].start - lane.spans[index - 1].end};
}

/// A demand whose gap is held, within a clip's length of the time if one is given.
Moves::Place Moves::pick_demand(Lane& lane, std::optional<Duration> near) {
  std::size_t first = 1;
  std::size_t end = lane.demands.size();
  if (const Clip& clip = problem_.network.clips[lane.clip]; near && !clip.live) {
    first = std::max(first, lane.demand_from(*near - clip.length));
    end = lane.demand_from(*near + clip.length);
  }
  if (first >= end) return {};
  const std::size_t index = first + random_.below(end - first);
  const Duration time = lane.demands[index];
  const Duration before = lane.demands[index - 1];
  if (before == time || before < lane.spans[lane.spans_until(time) - 1].start) return {};
  return {&lane, index, time - before};
}

void Moves::split_large_gap(Lane& first_try, std::optional<Duration> near) {
  Place best = pick_demand(first_try, near);
  for (std::size_t tries = random_.below(8); tries > 0; --tries) {
    const Place other = pick_demand(pick_lane(first_try.node), near);
    if (other.gap > best.gap) best = other;
  }
  if (best.lane == nullptr) return;
  Duration start = best.lane->demands[best.index];
  if (const Lane* above = best.lane->parent; early_starts_ && above != nullptr && random_.chance(0.3)) {
    // Starting where the parent's buffer ends costs the parent nothing.
    const Duration reach = above->spans[above->spans_until(start) - 1].end;
    if (reach > start - best.gap) start = std::min(start, reach);
  }
  editor_.split(*best.lane, start);
}

void Moves::merge_small_gap(Lane& first_try, std::optional<Duration> running_at) {
  Place best = pick_span(first_try, running_at);
  for (std::size_t tries = random_.below(8); tries > 0; --tries) {
    const Place other = pick_span(pick_lane(first_try.node), running_at);
    if (other.lane != nullptr && (best.lane == nullptr || other.gap < best.gap)) best = other;
  }
  if (best.lane != nullptr) editor_.merge(*best.lane, best.index);
}

/// Hands a few demands from one span to its neighbour.
void Moves::shift_cut(Lane& lane) {
  const Place cut = pick_span(lane, std::nullopt);
  if (cut.lane == nullptr) return;
  const std::size_t low = lane.demand_from(lane.spans[cut.index - 1].start) + 1;
  const std::size_t high = lane.demand_from(lane.spans[cut.index].end);
  const std::size_t now = lane.demand_from(lane.spans[cut.index].start);
  const std::size_t steps = 1 + random_.below(random_.chance(0.7) ? 2 : high - low + 1);
  const bool later = now == low || (now < high && random_.chance(0.5));
  const Duration start = lane.demands[later ? std::min(now + steps, high) : now - std::min(steps, now - low)];
  if (start == lane.demands[now] || start == lane.demands[low - 1]) return;
  if (focus_) focus_ = start;
  editor_.split(lane, start);
  editor_.merge(lane, later ? cut.index : cut.index + 1);
}

/// Moves memory between a relay and those above it, or moves a stream to a quieter time.
void Moves::slide_start(Lane& lane) {
  const std::size_t index = random_.below(lane.spans.size());
  const Duration now = lane.spans[index].start;
  const Duration latest = lane.demands[lane.demand_from(now)];
  const Duration earliest = index > 0 ? lane.spans[index - 1].end + 1us : floors_[lane.clip];
  Duration start = latest;
  if (now == latest || random_.chance(0.7)) start = now + slide_distance(lane, latest - earliest);
  if (start < earliest) return;
  if (focus_) focus_ = now;
  editor_.slide(lane, index, std::min(start, latest));
}

/// Random, or exactly what would fill a limit, clear an overlap on the link, or level two relays.
Duration Moves::slide_distance(const Lane& lane, Duration room) {
  const LayoutUsage& usage = layout_.usage();
  const LoadProfile& own = usage[lane.node].video;
  const Lane* above = lane.parent;
  while (above != nullptr && above->parent != nullptr && random_.chance(0.3)) above = above->parent;
  const LoadProfile& other = usage[above != nullptr ? above->node : server_node].video;
  const Interval period = focus_ ? link_period(problem_.network.clips[lane.clip], *focus_) : Interval{};
  const int sign = random_.chance(0.5) ? 1 : -1;
  const std::size_t way = random_.below(6);
  if (way == 0 && own.limit() < unbounded) return Duration{own.peak(period) - own.limit()};
  if (way == 1 && other.limit() < unbounded) return Duration{other.limit() - other.peak(period)};
  if (way == 2 && problem_.objective == Objective::max_memory) {
    return Duration{(own.peak(period) - other.peak(period)) / 2};
  }
  if (const Duration overlap = usage[lane.node].link.time_over(); way == 3 && overlap > 0s)
    return sign * overlap;
  return scaled_by(room, sign * std::exp2(-8 * random_.fraction()));
}

/// Where the move overfilled a link, takes another connection off it; where it freed one, may reuse it.
void Moves::rebalance_links() {
  const LayoutUsage& usage = layout_.usage();
  const std::size_t longest_chain = usage.touched().size() + 4;
  for (std::size_t i = 0; i < std::min(usage.touched().size(), longest_chain); ++i) {
    const NodeId node = usage.touched()[i];
    const LoadProfile& link = usage[node].link;
    if (usage.gained(i) < 0 && random_.chance(0.7)) split_large_gap(pick_lane(node), focus_);
    for (int tries = 0; tries < 3 && link.over(); ++tries) {
      merge_small_gap(pick_lane(node), focus_ ? link.first_over(*focus_) : std::nullopt);
    }
  }
}

}  // namespace dmcast::planner::offline::anneal
