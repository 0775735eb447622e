#include "planner/offline/anneal/load_profile.hpp"

#include <algorithm>
#include <cmath>

namespace dmcast::planner::offline::anneal {
namespace {

double length_of(Interval period) {
  return static_cast<double>((period.until - period.from).count());
}

}  // namespace

/// Calls `visit(committed level, pending change, stretch)` along the period for as long as it returns true.
template <typename Visitor>
void LoadProfile::scan(Interval period, bool changes_only, Visitor visit) const {
  const auto& steps = timeline_.steps();
  if (!std::ranges::is_sorted(pending_)) std::ranges::sort(pending_);
  auto next = pending_.begin();
  Amount change = 0;
  for (Duration time = period.from; time < period.until;) {
    for (; next != pending_.end() && next->first <= time; ++next) change += next->second;
    const Duration stop = next == pending_.end() ? period.until : std::min(period.until, next->first);
    if (change != 0 || !changes_only) {
      for (std::size_t i = timeline_.step_at(time); time < stop; ++i) {
        const Duration end = i + 1 < steps.size() ? std::min(stop, steps[i + 1].time) : stop;
        if (!visit(steps[i].level, change, Interval{time, end})) return;
        time = end;
      }
    }
    time = stop;
  }
}

void LoadProfile::add(Interval period, Amount amount) {
  if (!horizon_) {
    sums_.level += amount;
    return;
  }
  if (amount == 0) return;
  pending_.emplace_back(std::max(period.from, horizon_->from), amount);
  pending_.emplace_back(std::min(period.until, horizon_->until), -amount);
  stale_ = true;
}

void LoadProfile::commit() {
  committed_ = sums();
  Amount change = 0;
  for (std::size_t i = 0; i + 1 < pending_.size(); ++i) {
    timeline_.add({pending_[i].first, pending_[i + 1].first}, change += pending_[i].second);
  }
  pending_.clear();
}

void LoadProfile::rollback() {
  pending_.clear();
  sums_ = committed_;
  stale_ = false;
}

void LoadProfile::count(Amount level, Duration length) const {
  const auto weight = static_cast<double>(length.count());
  if (level > limit_) {
    sums_.time_over += length;
    sums_.excess += static_cast<double>(level - limit_) * weight;
  }
  if (squarings_ > 0) sums_.power += squared(static_cast<double>(level) * per_scale_, squarings_) * weight;
}

const LoadProfile::Sums& LoadProfile::sums() const {
  if (!stale_) return sums_;
  stale_ = false;
  sums_ = committed_;
  scan({}, true, [this](Amount level, Amount change, Interval stretch) {
    count(level, stretch.from - stretch.until);
    count(level + change, stretch.until - stretch.from);
    return true;
  });
  return sums_;
}

void LoadProfile::refresh(int squarings, double least_scale) {
  if (!horizon_) return;
  squarings_ = squarings;
  per_scale_ = 1 / std::max(least_scale, static_cast<double>(peak()));
  sums_ = {};
  scan(*horizon_, false, [this](Amount level, Amount /*change*/, Interval stretch) {
    count(level, stretch.until - stretch.from);
    return true;
  });
  committed_ = sums_;
}

Amount LoadProfile::peak(Interval period) const {
  if (!horizon_) return sums_.level;
  Amount highest = 0;
  scan(period, false, [&](Amount level, Amount change, Interval /*stretch*/) {
    highest = std::max(highest, level + change);
    return true;
  });
  return highest;
}

double LoadProfile::excess() const {
  if (!over()) return 0;
  return horizon_ ? sums().excess / length_of(*horizon_) : static_cast<double>(sums().level - limit_);
}

double LoadProfile::smooth_peak() const {
  if (!horizon_) return static_cast<double>(sums().level);
  double norm = std::max(sums().power, 0.0) / length_of(*horizon_);
  for (int i = 0; i < squarings_; ++i) norm = std::sqrt(norm);
  return norm / per_scale_;
}

std::optional<Duration> LoadProfile::first_over(Duration time) const {
  std::optional<Duration> found;
  const auto look = [&](Amount level, Amount change, Interval stretch) {
    if (level + change > limit_) found = stretch.from;
    return !found;
  };
  const bool only_where_changed = committed_.time_over == 0s;
  scan({time, forever}, only_where_changed, look);
  if (!found) scan({-forever, time}, only_where_changed, look);
  return found;
}

}  // namespace dmcast::planner::offline::anneal
