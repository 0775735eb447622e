#include "planner/daemon/link_warnings.hpp"

#include <fmt/core.h>

#include "planner/state/configuration.hpp"
#include "planner/state/latency.hpp"

namespace dmcast::planner::daemon {
namespace {

/// On a shorter one, the kernel's usual congestion control gets over a loss soon enough.
constexpr Duration long_round_trip = 100ms;

std::string blocked_udp_warning(const state::State& state, NodeId id, NodeId source, bool by_tcp) {
  const Endpoint& own = state.nodes[id].media;
  const Endpoint& other = state.nodes[source].media;
  const char* advice = by_tcp ? "streams go by TCP instead, which a lossy link delays"
                       : own.ip.is_loopback() != other.ip.is_loopback()
                           ? "one is on loopback, so give it an `address` that the other can reach"
                           : "check the firewalls";
  return fmt::format("no UDP passes between {} and {} at {}; {}", to_string(own), state.nodes[source].name,
                     to_string(other), advice);
}

}  // namespace

std::vector<std::string> link_warnings(const state::State& state, NodeId id, const protocol::Status& status) {
  if (id == server_node) return {};
  const TreeNode& node = state.tree().node(id);
  const NodeId source = state.tree().route_to(id).source;
  const state::NodeHealth& parent = state.nodes.health(source);
  if (!parent.joined) return {};

  std::vector<std::string> warnings;
  if (status.engine.parent_silent || status.link.by_tcp)
    warnings.push_back(blocked_udp_warning(state, id, source, !status.engine.parent_silent));
  if (!is_encrypted(state, id, source)) {
    warnings.push_back(fmt::format("the link from {} is not encrypted; upgrade {}", state.nodes[source].name,
                                   state.nodes[state.nodes[id].identity.empty() ? id : source].name));
  }
  const Duration round_trip = std::chrono::round<std::chrono::milliseconds>(status.engine.least_round_trip);
  const bool refused = state.nodes.health(id).latency_tried_at > ClusterTime();
  if (2 * node.latency < 5 * round_trip && (state.nodes.given(id).latency_given || refused)) {
    warnings.push_back(
        fmt::format("a latency of {} is too low to repair a link with a round trip of {}; {} `latency: {}`",
                    to_string(node.latency), to_string(round_trip),
                    state.nodes.given(id).latency_given ? "set" : "it needs more `memory` for",
                    to_string(state::latency_for(round_trip))));
  }
  if (status.link.measured_rate) {
    warnings.push_back(fmt::format("the link is congested, and carries only {} of its `bandwidth` of {}",
                                   to_string(*status.link.measured_rate),
                                   describe_link_amount(node, link_limit(node))));
  }
  if (round_trip >= long_round_trip && parent.status && parent.status->link.lacks_bbr) {
    warnings.push_back(
        fmt::format("{} has no BBR, so fetching over this long link is slow when it loses packets; run "
                    "`modprobe tcp_bbr` there, and restart its daemon",
                    state.nodes[source].name));
  }
  return warnings;
}

}  // namespace dmcast::planner::daemon
