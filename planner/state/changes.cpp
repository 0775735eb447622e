#include "planner/state/changes.hpp"

#include <cmath>

namespace dmcast::planner::state {
namespace {

using online::Flow;

/// How much more of its clip a flow carries in all than it did. One that is gone has carried what has passed.
Duration growth(const std::optional<Flow>& before, const Flow* after, ClusterTime now) {
  if (!before) return after->until - after->from;
  return (after != nullptr ? after->until
                           : std::min(std::max(before->position(now), before->from), before->until)) -
         before->until;
}

Bytes bytes_in(const online::Tree& tree, const Flow& flow, Duration length) {
  const Clip& clip = tree.clip(flow.clip);
  if (flow.kind != Flow::Kind::connection || flow.is_holding() || !clip.profile || clip.length >= forever)
    return {};
  const auto whole =
      static_cast<double>(clip.profile->packets * (clip.profile->payload_size + protocol::hop_header_size));
  return {std::llround(whole * to_seconds(length) / to_seconds(clip.length))};
}

/// Nodes know nothing of legs, since an output asks for packets and not for a ring.
bool same_to_nodes(const Flow& a, const Flow& b) {
  const auto known = [](const Flow& flow) {
    return std::tie(flow.start, flow.from, flow.until, flow.route, flow.buffer, flow.held_from, flow.via);
  };
  return known(a) == known(b);
}

void note_flow(State& state, const Flow& flow) {
  if (flow.start + flow.from - state.tree().node(server_node).lead <= state.horizon) state.resend(flow);
  if (flow.route && flow.route->source == server_node && state.catalogue[flow.clip].live)
    state.notices[server_node].live_clips.insert(state.catalogue[flow.clip].name);
}

}  // namespace

bool has_changes(const State& state) {
  return state.run.has_changes() || state.nodes.has_changes() || state.catalogue.has_changes() ||
         state.bookings.has_changes() || state.flows.has_changes() || !state.notices.empty() ||
         state.notice_for_all;
}

Changes take_changes(State& state, ClusterTime now) {
  RecordKeys records{state.run.take_changes(), state.nodes.take_changes(), state.catalogue.take_changes(),
                     state.bookings.take_changes()};
  const online::FlowTable::Changes in_table = state.flows.take_changes();
  std::set<NodeId> loaded;
  const auto note_load = [&](const Flow& flow) {
    if (!flow.is_ring()) return;
    loaded.insert(flow.node);
    if (!flow.route) return;
    for (const online::LinkId link : state.tree().links_of(flow.node, *flow.route))
      loaded.insert(online::end_of(link));
  };
  for (const auto& [id, before] : in_table.flows) {
    const Flow* after = state.flows.has(id) ? &state.flows[id] : nullptr;
    if (!before && after == nullptr) continue;
    records.flows.insert(id);
    const Flow& flow = after != nullptr ? *after : *before;
    state.nodes.note_planned_bytes(flow.node, bytes_in(state.tree(), flow, growth(before, after, now)));
    note_load(flow);
    if (before && after != nullptr && same_to_nodes(*before, *after)) continue;
    if (before) note_flow(state, *before);
    if (after != nullptr) note_flow(state, *after);
  }
  for (const online::FlowId id : in_table.in_new_tree) {
    if (!state.flows.has(id)) continue;
    note_load(state.flows[id]);
    note_flow(state, state.flows[id]);
  }
  for (const NodeId id : loaded) state.nodes.note_plan(id, planned_load(state.flows, id, now, never));
  return {std::move(records), std::exchange(state.notices, {}), std::exchange(state.notice_for_all, false)};
}

RecordBatch batch_of(const State& state, const RecordKeys& keys) {
  RecordBatch batch;
  if (keys.run) {
    RunRecord run = state.run.record();
    run.next_flow = state.flows.next_id();
    batch.run.emplace_back(0, std::move(run));
  }
  for (const NodeId id : keys.nodes) batch.nodes.emplace_back(id, state.nodes[id]);
  for (const ClipId id : keys.clips) batch.clips.emplace_back(id, state.catalogue[id]);
  for (const std::string& id : keys.bookings) {
    const Booking* booking = state.bookings.find(id);
    batch.bookings.emplace_back(id, booking != nullptr ? std::optional(*booking) : std::nullopt);
  }
  for (const online::FlowId id : keys.flows)
    batch.flows.emplace_back(id, state.flows.has(id) ? std::optional(state.flows[id]) : std::nullopt);
  return batch;
}

}  // namespace dmcast::planner::state
