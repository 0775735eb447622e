#pragma once

#include <optional>

#include "planner/model/timeline.hpp"

namespace dmcast::planner {

/// One limit, or one measure, of a relay: how much is taken at each instant, and running sums of that.
class Gauge {
 public:
  struct Sums {
    Amount level = 0;      ///< Of what is taken at all times.
    Duration time_over{};  ///< Exact, unlike the two below.
    double excess = 0;     ///< The integral over time of the level above the limit.
    double power = 0;      ///< The integral of a high power of the level.
  };

  /// Only levels within `horizon` are followed; without one, every amount is taken at all times.
  Gauge(Amount limit, std::optional<Period> horizon) : limit_(limit), horizon_(horizon) {}

  void add(Period period, Amount amount);
  /// Takes back an add() but for its effect on sums(), which the caller restores.
  void revert(Period period, Amount amount);
  Sums& sums() { return sums_; }
  /// Clears the rounding errors from the sums. From now on smooth_peak() is the norm of order 2^squarings.
  void refresh(int squarings);

  Amount limit() const { return limit_; }
  bool over() const { return horizon_ ? sums_.time_over > 0s : sums_.level > limit_; }
  Duration time_over() const { return sums_.time_over; }
  Amount peak(Period period = {}) const { return horizon_ ? timeline_.highest(period) : sums_.level; }
  /// The level above the limit, on average over the horizon.
  double excess() const;
  /// A little below the peak, but unlike it, moved by every change near the top.
  double smooth_peak() const;
  /// The first instant within `period` at which the limit is broken.
  std::optional<Duration> first_over(Period period) const;

 private:
  Period clipped(Period period) const;
  void count(Amount level, Duration length);

  Amount limit_;
  std::optional<Period> horizon_;
  int squarings_ = 0;
  Timeline timeline_;
  Sums sums_;
};

/// `base` to the power of 2^squarings.
inline double squared(double base, int squarings) {
  for (int i = 0; i < squarings; ++i) base *= base;
  return base;
}

}  // namespace dmcast::planner
