#pragma once

#include <optional>

#include "planner/model/timeline.hpp"

namespace dmcast::planner::offline::anneal {

/// One limit, or one measure, of a relay: how much is taken at each instant, and running sums of that.
///
/// Most moves are rejected, so a change stays pending, and costs only a reading of the times that it alters,
/// until it is committed. Every answer includes what is pending.
class LoadProfile {
 public:
  /// Only levels within `horizon` are followed; without one, every amount is taken at all times.
  LoadProfile(Amount limit, std::optional<Interval> horizon) : limit_(limit), horizon_(horizon) {}

  void add(Interval period, Amount amount);
  void commit();
  void rollback();
  /// With nothing pending: clears the rounding errors from the sums, and makes smooth_peak() the norm of
  /// order 2^squarings. Levels far below both the peak and `least_scale` then count as nothing.
  void refresh(int squarings = 0, double least_scale = 1);

  Amount limit() const { return limit_; }
  bool over() const { return horizon_ ? time_over() > 0s : sums().level > limit_; }
  Duration time_over() const { return sums().time_over; }
  Amount peak(Interval period = {}) const;
  /// The level above the limit, on average over the horizon.
  double excess() const;
  /// A little below the peak, but unlike it, moved by every change near the top.
  double smooth_peak() const;
  /// The first instant from `time` on at which the limit is broken, or else the first of all.
  std::optional<Duration> first_over(Duration time) const;

 private:
  struct Sums {
    Amount level = 0;      ///< Without a horizon, the only one in use.
    Duration time_over{};  ///< Exact, unlike the two below.
    double excess = 0;     ///< The integral over time of the level above the limit.
    double power = 0;      ///< The integral of a high power of the level.
  };

  const Sums& sums() const;
  void count(Amount level, Duration length) const;
  template <typename Visitor>
  void scan(Interval period, bool changes_only, Visitor visit) const;

  Amount limit_;
  std::optional<Interval> horizon_;
  int squarings_ = 0;
  double per_scale_ = 1;  ///< Keeps the power within the range of a double.
  Timeline timeline_;
  Sums committed_;
  /// Changes of level and their times. Sorted whenever they are read.
  mutable std::vector<std::pair<Duration, Amount>> pending_;
  mutable Sums sums_;
  mutable bool stale_ = false;
};

/// `base` to the power of 2^squarings.
inline double squared(double base, int squarings) {
  for (int i = 0; i < squarings; ++i) base *= base;
  return base;
}

}  // namespace dmcast::planner::offline::anneal
