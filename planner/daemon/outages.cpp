#include "planner/daemon/outages.hpp"

#include <fmt/core.h>

namespace dmcast::planner::daemon {
namespace {

/// An idle relay sends an echo every 5 s, and a status within 3 s of a change.
constexpr Duration time_to_notice = 10s;

std::optional<NodeId> node_away_above(const state::State& state, NodeId relay, ClusterTime now) {
  std::optional<NodeId> highest;
  for (NodeId below = relay; below != server_node; below = state.tree().route_to(below).source) {
    // A parent that it has moved away from accounts only for the time of the move.
    const NodeId parent = state.tree().node(below).parent;
    if (was_just_away(state, parent, now) && now < state.nodes.health(parent).since + time_to_notice)
      highest = parent;
    if (const NodeId source = state.tree().route_to(below).source; was_just_away(state, source, now))
      highest = source;
  }
  return highest;
}

}  // namespace

bool was_just_away(const state::State& state, NodeId id, ClusterTime now) {
  const state::NodeHealth& node = state.nodes.health(id);
  return !state.nodes[id].alive ||
         (node.arrival == state::Arrival::back && now < node.since + time_to_notice);
}

void explain_losses(state::State& state, NodeId relay, const protocol::Status& status, ClusterTime now) {
  const state::NodeHealth& node = state.nodes.health(relay);
  const std::uint64_t before = node.status ? node.status->engine.received.lost : 0;
  if (status.engine.received.lost <= before) return;
  const std::uint64_t more = status.engine.received.lost - before;
  if (!node.status && node.arrival == state::Arrival::carrying_on) {
    state.nodes.explain_loss(relay, more, "before this planner took over");
  } else if (const auto away = node_away_above(state, relay, now)) {
    state.nodes.explain_loss(relay, more,
                             fmt::format("while {} was down or restarting", state.nodes[*away].name));
  }
}

}  // namespace dmcast::planner::daemon
