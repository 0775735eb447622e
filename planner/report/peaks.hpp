#pragma once

#include <optional>
#include <vector>

#include "planner/model/plan.hpp"

namespace dmcast::planner::report {

/// The most that a plan takes of a relay and of the link into it, at any instant.
struct PlannedPeak {
  std::int64_t streams = 0;
  Duration video{};
  /// Of its rings, slack included. Absent if one of its clips has no known bitrate.
  std::optional<Bytes> bytes;
  /// On the wire, packet overhead included. Absent likewise.
  std::optional<BitRate> rate;
};

/// By NodeId; the server's figures are zero.
std::vector<PlannedPeak> planned_peaks(const Network& network, const std::vector<Connection>& connections);

/// The plan without delayed multicast: every request has its own stream all the way from the server.
std::vector<Connection> unicast_connections(const Problem& problem);

}  // namespace dmcast::planner::report
