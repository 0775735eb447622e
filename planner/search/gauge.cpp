#include "planner/search/gauge.hpp"

#include <cmath>

namespace dmcast::planner {
namespace {

double length_of(Period period) {
  return static_cast<double>((period.until - period.from).count());
}

}  // namespace

Period Gauge::clipped(Period period) const {
  const Period horizon = horizon_.value_or(Period{});
  return {std::max(period.from, horizon.from), std::min(period.until, horizon.until)};
}

void Gauge::count(Amount level, Duration length) {
  const auto weight = static_cast<double>(length.count());
  if (level > limit_) {
    sums_.time_over += length;
    sums_.excess += static_cast<double>(level - limit_) * weight;
  }
  if (squarings_ > 0) sums_.power += squared(static_cast<double>(level), squarings_) * weight;
}

void Gauge::add(Period period, Amount amount) {
  if (!horizon_) {
    sums_.level += amount;
    return;
  }
  timeline_.add(clipped(period), amount, [this](Amount before, Amount after, Period stretch) {
    count(before, stretch.from - stretch.until);
    count(after, stretch.until - stretch.from);
  });
}

void Gauge::revert(Period period, Amount amount) {
  timeline_.add(clipped(period), -amount);
}

void Gauge::refresh(int squarings) {
  if (!horizon_) return;
  squarings_ = squarings;
  sums_ = {};
  const auto& steps = timeline_.steps();
  for (std::size_t i = 1; i + 1 < steps.size(); ++i) count(steps[i].level, steps[i + 1].time - steps[i].time);
}

double Gauge::excess() const {
  if (!over()) return 0;
  return horizon_ ? sums_.excess / length_of(*horizon_) : static_cast<double>(sums_.level - limit_);
}

double Gauge::smooth_peak() const {
  if (!horizon_) return static_cast<double>(sums_.level);
  double norm = std::max(sums_.power, 0.0) / length_of(*horizon_);
  for (int i = 0; i < squarings_; ++i) norm = std::sqrt(norm);
  return norm;
}

std::optional<Duration> Gauge::first_over(Period period) const {
  const auto& steps = timeline_.steps();
  auto step = std::prev(std::ranges::upper_bound(steps, period.from, {}, &Timeline::Step::time));
  for (; step != steps.end() && step->time < period.until; ++step) {
    if (step->level > limit_) return std::max(step->time, period.from);
  }
  return std::nullopt;
}

}  // namespace dmcast::planner
