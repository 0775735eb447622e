// The rings as the API shows them: what each holds at this instant, and where its readers are.

#include <nlohmann/json.hpp>

#include "planner/daemon/views.hpp"
#include "planner/online/recovery.hpp"

namespace dmcast::planner::daemon {
namespace {

using nlohmann::json;

/// A live clip's positions are times, and are shown relative to now.
double position_json(const online::Tree& tree, const online::Flow& flow, Duration position, ClusterTime now) {
  return to_seconds(tree.clip(flow.clip).live ? position - now.time_since_epoch() : position);
}

json flow_json(const online::Tree& tree, const online::Flow& flow, NodeId at, ClusterTime now) {
  json result{{"id", flow.id}, {"at", tree.node(at).name}, {"clip", tree.clip(flow.clip).name}};
  if (const Duration wait = flow.from - flow.position(now); wait > 0s)
    result["starts_in_s"] = to_seconds(wait);
  return result;
}

json ring_json(const online::Tree& tree, const online::Flow& ring, ClusterTime now) {
  const online::Stretch holds = ring.holds(now);
  const Duration from = std::min(holds.from, holds.until);
  const bool opening = ring.kind == online::Flow::Kind::opening;
  json result = flow_json(tree, ring, ring.node, now);
  result.update(
      {{"kind", opening ? "opening" : "connection"},
       {"buffer_s", to_seconds(opening ? ring.until : ring.buffer)},
       {"from_s", position_json(tree, ring, from, now)},
       {"until_s", position_json(tree, ring, std::clamp(ring.position(now), from, holds.until), now)}});
  return result;
}

json reader_json(const state::Coordinator& state, const online::Flow& reader, NodeId at, ClusterTime now) {
  const online::Tree& tree = state.flows().tree;
  const Duration position = std::max(reader.position(now), reader.from);
  json result = flow_json(tree, reader, at, now);
  result["position_s"] = position_json(tree, reader, position, now);
  if (reader.is_ring()) {
    result["relay"] = tree.node(reader.node).name;
  } else {
    result["requests"] = state.bookings().on_flow(reader.id);
  }
  const auto is_read_now = [&](const online::Leg& leg) {
    return leg.from <= position && position < leg.until;
  };
  if (const auto leg = std::ranges::find_if(reader.legs, is_read_now); leg != reader.legs.end())
    result["ring"] = leg->ring;
  result["cut_off"] = online::is_cut_off(state.flows(), reader.id, now);
  return result;
}

}  // namespace

json rings_json(const state::Coordinator& state, std::optional<NodeId> only, ClusterTime now) {
  const online::FlowTable& flows = state.flows();
  json rings = json::array();
  json readers = json::array();
  for (NodeId at = 0; at < flows.tree.size(); ++at) {
    if (only && at != *only) continue;
    for (const online::FlowId id : flows.rings_at(at)) rings.push_back(ring_json(flows.tree, flows[id], now));
    for (const online::FlowId id : flows.sent_by(at)) {
      if (flows[id].position(now) < flows[id].until)
        readers.push_back(reader_json(state, flows[id], at, now));
    }
  }
  return {{"rings", std::move(rings)}, {"readers", std::move(readers)}};
}

}  // namespace dmcast::planner::daemon
