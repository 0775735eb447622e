#pragma once

#include "planner/state/records.hpp"

namespace dmcast::planner::daemon {

/// The cluster's clock: this machine's monotonic clock, set to Unix time once.
class Clock {
 public:
  ClusterTime now() const { return ClusterTime(monotonic_now() + offset_); }

  state::Moment moment() const {
    // The two clocks cannot be read at once, yet the same date must always give the very same cluster time.
    const ClusterTime time = now();
    const Duration lead = wall_now().time_since_epoch() - time.time_since_epoch();
    if (std::chrono::abs(lead - wall_lead_) > 20ms && now() - time < 1ms) wall_lead_ = lead;
    return {time, WallTime(time.time_since_epoch() + wall_lead_)};
  }

  void shift(Duration step) { offset_ += step; }

 private:
  Duration offset_ = wall_now().time_since_epoch() - monotonic_now();
  mutable Duration wall_lead_{};  // over the cluster's clock
};

}  // namespace dmcast::planner::daemon
