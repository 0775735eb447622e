// The rings as the API shows them: what each holds at this instant, and where its readers are.

#include <nlohmann/json.hpp>

#include "planner/schedule/recovery.hpp"
#include "planner/service/views.hpp"

namespace dmcast::planner {
namespace {

using nlohmann::json;

/// A live clip's positions are times, and are shown relative to now.
double position_json(const Tree& tree, const Flow& flow, Duration position, ClusterTime now) {
  return to_seconds(tree.clip(flow.clip).live ? position - now.time_since_epoch() : position);
}

json flow_json(const Tree& tree, const Flow& flow, NodeId at, ClusterTime now) {
  json result{{"id", flow.id}, {"at", tree.node(at).name}, {"clip", tree.clip(flow.clip).name}};
  if (const Duration wait = flow.from - flow.position(now); wait > 0s)
    result["starts_in_s"] = to_seconds(wait);
  return result;
}

json ring_json(const Tree& tree, const Flow& ring, ClusterTime now) {
  const Stretch holds = ring.holds(now);
  const Duration from = std::min(holds.from, holds.until);
  const bool opening = ring.kind == Flow::Kind::opening;
  json result = flow_json(tree, ring, ring.node, now);
  result.update(
      {{"kind", opening ? "opening" : "connection"},
       {"buffer_s", to_seconds(opening ? ring.until : ring.buffer)},
       {"from_s", position_json(tree, ring, from, now)},
       {"until_s", position_json(tree, ring, std::clamp(ring.position(now), from, holds.until), now)}});
  return result;
}

json reader_json(const Coordinator& state, const Flow& reader, NodeId at, ClusterTime now) {
  const Tree& tree = state.ledger().tree;
  const Duration position = std::max(reader.position(now), reader.from);
  json result = flow_json(tree, reader, at, now);
  result["position_s"] = position_json(tree, reader, position, now);
  if (reader.is_ring()) {
    result["relay"] = tree.node(reader.node).name;
  } else {
    result["requests"] = state.bookings().on_flow(reader.id);
  }
  const auto is_read_now = [&](const Leg& leg) { return leg.from <= position && position < leg.until; };
  if (const auto leg = std::ranges::find_if(reader.legs, is_read_now); leg != reader.legs.end())
    result["ring"] = leg->ring;
  result["cut_off"] = is_cut_off(state.ledger(), reader.id, now);
  return result;
}

}  // namespace

json rings_json(const Coordinator& state, std::optional<NodeId> only, ClusterTime now) {
  const Ledger& ledger = state.ledger();
  json rings = json::array();
  json readers = json::array();
  for (NodeId at = 0; at < ledger.tree.size(); ++at) {
    if (only && at != *only) continue;
    for (const FlowId id : ledger.rings_at(at)) rings.push_back(ring_json(ledger.tree, ledger[id], now));
    for (const FlowId id : ledger.sent_by(at)) {
      if (ledger[id].position(now) < ledger[id].until)
        readers.push_back(reader_json(state, ledger[id], at, now));
    }
  }
  return {{"rings", std::move(rings)}, {"readers", std::move(readers)}};
}

}  // namespace dmcast::planner
