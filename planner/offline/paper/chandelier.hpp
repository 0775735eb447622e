#pragma once

#include <vector>

#include "planner/model/costs.hpp"
#include "planner/model/plan.hpp"

/// The paper's Section 4: one hub between the server and the requests.
namespace dmcast::planner::offline::paper {

/// A start that a hub must send: a request's, or that of a connection into one of its children.
struct HubDemand {
  ClipId clip = 0;
  Duration start{};

  auto operator<=>(const HubDemand&) const = default;
};

struct Chandelier {
  const Network& network;
  NodeId hub = 0;
  std::vector<HubDemand> demands;
  /// Set if all_at_once() holds for the problem. Otherwise a link is reused once a clip has ended.
  bool at_once = true;
  /// Stands in for the limit of the hub's own link.
  std::optional<Amount> capacity;
};

/// Why the topology is not one chandelier for each child of the server. Empty if it is.
std::string chandelier_misfit(const Problem& problem);

/// Chandelier_total_memory: one connection for each clip, then one more at each gap, largest first, for as
/// long as the link has room. O(R log R). The result breaks a limit only if the problem is not feasible.
std::vector<Connection> chandelier_total_memory(Chandelier chandelier);

/// Chandelier_min_traffic: the same, but stops as soon as the buffers fit the hub's memory.
std::vector<Connection> chandelier_min_traffic(Chandelier chandelier);

}  // namespace dmcast::planner::offline::paper
