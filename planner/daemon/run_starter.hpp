#pragma once

#include <future>

#include "planner/state/first_plan.hpp"

namespace dmcast::planner::daemon {

class Planner;

/// Waits for the clips and nodes that a run needs, has its requests planned, and begins it.
class RunStarter {
 public:
  explicit RunStarter(Planner& planner) : planner_(planner) {}

  /// Wanted often until the run has begun.
  void poll();
  bool is_solving() const { return solving_; }
  /// What the run is waiting for.
  std::vector<std::string> awaited() const;

 private:
  void begin(state::FirstRequests& first, bool start_is_fixed);

  Planner& planner_;
  std::optional<Duration> clips_ready_at_;
  std::string last_awaited_;
  bool solving_ = false;
};

}  // namespace dmcast::planner::daemon
