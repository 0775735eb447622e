#include "planner/online/load_curve.hpp"

#include "planner/model/random.hpp"

namespace dmcast::planner::online {
namespace {

constexpr Interval all_times{Duration::min(), Duration::max()};

}  // namespace

void LoadCurve::add(Interval interval, Amount amount) {
  if (amount == 0 || interval.empty()) return;
  root_ = change(root_, interval.from, amount);
  if (interval.until < forever) root_ = change(root_, interval.until, -amount);
}

Amount LoadCurve::peak(Interval interval) const {
  if (interval.empty()) return 0;
  const Duration after_start = interval.from + 1us;
  return rise(root_, {all_times.from, after_start}, all_times).total +
         rise(root_, {after_start, interval.until}, all_times).highest;
}

LoadCurve::Index LoadCurve::change(Index at, Duration time, Amount amount) {
  if (at == 0) {
    if (unused_.empty()) {
      unused_.push_back(static_cast<Index>(steps_.size()));
      steps_.emplace_back();
    }
    at = unused_.back();
    unused_.pop_back();
    const std::size_t priority = Random(static_cast<std::uint64_t>(time.count())).below(1U << 31);
    steps_[at] = {.time = time, .change = amount, .priority = static_cast<std::uint32_t>(priority)};
    return summarise(at);
  }
  if (time == steps_[at].time) {
    if ((steps_[at].change += amount) != 0) return summarise(at);
    unused_.push_back(at);
    return merge(steps_[at].earlier, steps_[at].later);
  }
  const bool is_earlier = time < steps_[at].time;
  const auto side = is_earlier ? &Step::earlier : &Step::later;
  const auto other_side = is_earlier ? &Step::later : &Step::earlier;
  const Index child = change(steps_[at].*side, time, amount);
  steps_[at].*side = child;
  if (steps_[child].priority <= steps_[at].priority) return summarise(at);
  steps_[at].*side = steps_[child].*other_side;
  steps_[child].*other_side = summarise(at);
  return summarise(child);
}

LoadCurve::Index LoadCurve::merge(Index earlier, Index later) {
  if (earlier == 0 || later == 0) return earlier + later;
  if (steps_[earlier].priority > steps_[later].priority) {
    steps_[earlier].later = merge(steps_[earlier].later, later);
    return summarise(earlier);
  }
  steps_[later].earlier = merge(earlier, steps_[later].earlier);
  return summarise(later);
}

LoadCurve::Index LoadCurve::summarise(Index at) {
  Step& step = steps_[at];
  const Step& earlier = steps_[step.earlier];
  const Step& later = steps_[step.later];
  step.subtree = earlier.subtree.then({step.change, step.change}).then(later.subtree);
  step.subtree_falls = step.change < 0 || earlier.subtree_falls || later.subtree_falls;
  return at;
}

LoadCurve::Rise LoadCurve::rise(Index at, Interval interval, Interval bounds) const {
  if (at == 0 || bounds.until <= interval.from || interval.until <= bounds.from) return {};
  const Step& step = steps_[at];
  if (interval.from <= bounds.from && bounds.until <= interval.until) return step.subtree;
  const Amount own = interval.from <= step.time && step.time < interval.until ? step.change : 0;
  return rise(step.earlier, interval, {bounds.from, step.time})
      .then({own, own})
      .then(rise(step.later, interval, {step.time + 1us, bounds.until}));
}

std::optional<Duration> LoadCurve::next_fall(Index at, Duration time) const {
  const Step& step = steps_[at];
  if (!step.subtree_falls) return std::nullopt;
  if (step.time > time) {
    if (const auto earlier = next_fall(step.earlier, time)) return earlier;
    if (step.change < 0) return step.time;
  }
  return next_fall(step.later, time);
}

}  // namespace dmcast::planner::online
