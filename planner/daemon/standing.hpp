#pragma once

#include <string>
#include <vector>

#include "common/base/units.hpp"

namespace dmcast::planner::daemon {

/// What a planner tells the others through the database.
struct PlannerEntry {
  enum class Role { active, standby, gone };

  std::string host;
  std::string api;
  std::string version;
  /// Digests, by which it shows that two planners were set up differently.
  std::string topology;
  std::string secret;
  Role role = Role::standby;
};

/// Where a planner stands with the database. The default is that of one which needs none.
struct Standing {
  /// Names its present hold on the lease; empty while it has none.
  std::string holder;
  /// Rises with each planner that takes over.
  std::uint64_t term = 0;
  /// On the monotonic clock. No other planner can take over before then.
  Duration active_until = forever;
  /// Why the database was not heard when it was last asked.
  std::string error;
  /// Why it has just failed to take over, if its own topology is to blame.
  std::string obstacle;
  /// It has seen another planner renew the lease.
  bool has_stood_by = false;
  std::vector<PlannerEntry> planners;

  bool is_active() const { return monotonic_now() < active_until; }
};

}  // namespace dmcast::planner::daemon
