#pragma once

#include <optional>
#include <string>
#include <vector>

#include "planner/model/problem.hpp"

namespace dmcast::planner {
inline namespace model {

/// A stream into a relay, in ideal time. It can feed any start from `start` to `start + buffer`.
struct Connection {
  NodeId node = 0;
  ClipId clip = 0;
  Duration start{};
  Duration buffer{};

  auto operator<=>(const Connection&) const = default;
};

/// `optimal` and `infeasible` only when proven.
enum class PlanStatus { optimal, feasible, infeasible, not_found };

struct Plan {
  PlanStatus status = PlanStatus::not_found;
  std::vector<Connection> connections;
  /// Seconds of video for the memory objectives, connections for traffic.
  double value = 0;
  std::optional<double> lower_bound;
  /// Without a plan: the link or relay that is short, and a change that would do.
  std::string reason;

  bool found() const { return status == PlanStatus::optimal || status == PlanStatus::feasible; }
};

}  // namespace model
}  // namespace dmcast::planner
