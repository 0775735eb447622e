#include "planner/online/recovery.hpp"

#include "planner/online/openings.hpp"
#include "planner/online/placement.hpp"
#include "planner/online/release.hpp"

namespace dmcast::planner::online {
namespace {

bool is_running(const Flow& flow, ClusterTime now) {
  return flow.kind == Flow::Kind::connection && flow.position(now) < flow.until;
}

/// Later connections are left as planned, since the dead relay may be back by their time.
constexpr Duration imminent = 5s;

/// Those of the nodes that live, parents first.
template <typename Nodes>
std::vector<NodeId> living(const Tree& tree, const Nodes& nodes) {
  std::vector<NodeId> found;
  std::ranges::copy_if(nodes, std::back_inserter(found), [&](NodeId node) { return tree.alive(node); });
  std::ranges::sort(found, {}, [&](NodeId node) { return tree.rank(node); });
  return found;
}

/// Those of the flows that are connections with more to carry, the earliest start first.
std::vector<FlowId> running(const FlowTable& flows, std::vector<FlowId> ids, ClusterTime now) {
  std::erase_if(ids, [&](FlowId id) { return !is_running(flows[id], now); });
  std::ranges::sort(ids, {}, [&](FlowId id) { return std::pair(flows[id].start, id); });
  return ids;
}

/// The connections into a relay that are not on its present route, and begin by `until`.
std::vector<FlowId> misrouted(const FlowTable& flows, NodeId node, bool source_lives, ClusterTime until,
                              ClusterTime now) {
  std::vector<FlowId> found;
  for (const auto& [route, connections] : flows.at(node).connections_by_route) {
    if (route == flows.tree().route_to(node) || flows.tree().alive(route.source) != source_lives) continue;
    std::ranges::copy(connections.ids_until(until), std::back_inserter(found));
  }
  return running(flows, std::move(found), now);
}

/// The ring has missed packets up to here, so its readers must find those elsewhere.
void note_outage(FlowTable& flows, FlowId id) {
  flows.edit(id, [](Flow& flow) { flow.held_from = std::max(flow.held_from, flow.from); });
  cut_readers(flows, id, {flows[id].held_from, forever});
}

bool move_over(FlowTable& flows, FlowId id, ClusterTime now) {
  FlowTable::Attempt attempt(flows);
  const std::vector<Leg> legs = flows[id].legs;
  flows.edit(id, [](Flow& flow) {
    flow.legs.clear();
    flow.route.reset();
  });
  Placement placement(flows, now);
  placement.set_recovering();
  if (!attempt.keep_if(placement.connect(id))) return false;
  for (const Leg& leg : legs) {
    if (flows.has(leg.ring)) fit_to_readers(flows, leg.ring, now);
  }
  return true;
}

/// A relay that has only lost its control link still serves its viewers, so it is fed until that is in the
/// way.
void stop_feeding_the_dead(FlowTable& flows, NodeId dead, ClusterTime now) {
  for (; dead != server_node && !flows.tree().alive(dead); dead = flows.tree().node(dead).parent) {
    for (const FlowId id : flows.at(dead).rings.ids_until(now + imminent)) {
      if (flows.has(id) && is_running(flows[id], now)) suspend(flows, id, now);
    }
  }
}

void leave_dead_sources(FlowTable& flows, NodeId node, ClusterTime now) {
  for (const FlowId id : misrouted(flows, node, false, now + imminent, now)) {
    if (!flows.has(id) || !flows[id].route || move_over(flows, id, now)) continue;
    FlowTable::Attempt attempt(flows);
    stop_feeding_the_dead(flows, flows[id].route->source, now);
    attempt.keep_if(flows.has(id) && move_over(flows, id, now));
  }
}

/// Those that are `unbroken` have been fed all along, by another route.
void route_the_unrouted(FlowTable& flows, const std::vector<NodeId>& nodes, const std::set<FlowId>& unbroken,
                        ClusterTime now) {
  for (const NodeId node : nodes) {
    for (const FlowId id : running(flows, flows.at(node).unfed.ids(), now)) {
      if (flows[id].route) continue;
      Placement placement(flows, now);
      placement.set_recovering();
      if (placement.route(id) && !unbroken.contains(id)) note_outage(flows, id);
    }
  }
}

template <typename Nodes>
bool fill_gaps(FlowTable& flows, const Nodes& nodes, ClusterTime now) {
  std::vector<FlowId> wanting;
  for (const NodeId node : nodes) {
    // A dead relay's own viewers cannot be helped, but it is still fed.
    for (const auto& [begins, id] : flows.at(node).unfed) {
      if (flows[id].route && flows.tree().alive(flows[id].route->source)) wanting.push_back(id);
    }
  }
  // Connections before viewers, since each has viewers of its own.
  std::ranges::sort(wanting, {}, [&](FlowId id) {
    const Flow& flow = flows[id];
    return std::tuple(flows.tree().rank(flow.route->source), !flow.is_ring(), flow.start, id);
  });
  bool filled = true;
  for (const FlowId id : wanting) {
    if (!flows.has(id)) continue;
    for (const Interval& gap : gaps_of(flows[id], now)) Placement(flows, now).cover_what_fits(id, gap);
    filled = filled && gaps_of(flows[id], now).empty();
  }
  return filled;
}

/// A relay leaves its detour only if all its connections fit their usual route.
void end_detour(FlowTable& flows, NodeId node, ClusterTime now) {
  const std::vector<FlowId> connections = misrouted(flows, node, true, never, now);
  if (connections.empty()) return;
  std::vector<NodeId> way;
  for (NodeId above = node; above != server_node; above = flows.tree().route_to(above).source)
    way.push_back(above);
  way = living(flows.tree(), way);

  FlowTable::Attempt attempt(flows);
  // They all go before any is routed, since a detour may hold the very link that is needed.
  for (const FlowId id : connections) {
    if (flows.has(id)) suspend(flows, id, now);
  }
  route_the_unrouted(flows, way, {connections.begin(), connections.end()}, now);
  fill_gaps(flows, way, now);
  attempt.keep_if(std::ranges::all_of(connections, [&](FlowId id) {
    return !flows.has(id) || (gaps_of(flows[id], now).empty() && !is_cut_off(flows, id, now));
  }));
}

void note_holes(FlowTable& flows, ClusterTime now) {
  constexpr Duration until_surely_fed = 2s;  // after the last look that finds it cut off
  std::set<NodeId> relays;
  for (const FlowId id : cut_off_flows(flows, now)) {
    if (!is_running(flows[id], now) || !flows.tree().alive(flows[id].node)) continue;
    flows.edit(id, [&](Flow& ring) { ring.intact_from = ring.position(now) + until_surely_fed; });
    relays.insert(flows[id].node);
  }
  for (const NodeId relay : relays) spoil_unfinished_openings(flows, relay, now);
}

bool is_on_its_route(const FlowTable& flows, NodeId node, ClusterTime now) {
  const auto is_unrouted = [&](const FlowSet::Entry& entry) {
    return !flows[entry.id].route && is_running(flows[entry.id], now);
  };
  const auto is_misrouted = [&](const auto& group) {
    return group.first != flows.tree().route_to(node) &&
           std::ranges::any_of(group.second,
                               [&](const FlowSet::Entry& entry) { return is_running(flows[entry.id], now); });
  };
  return std::ranges::none_of(flows.at(node).unfed, is_unrouted) &&
         std::ranges::none_of(flows.at(node).connections_by_route, is_misrouted);
}

}  // namespace

void forget_holdings(FlowTable& flows, NodeId relay, ClusterTime now) {
  for (const FlowId id : flows.at(relay).rings.ids_until(now + imminent)) {
    if (!flows.has(id) || (flows[id].is_holding() && flows[id].on_disk)) continue;
    if (!is_running(flows[id], now)) {
      remove_flow(flows, id, now);
    } else if (time_on_link(flows.tree(), flows[id]).from < now.time_since_epoch()) {
      // Under a new id, so that the parent goes back over the lead that it has sent into the void.
      Flow fresh = flows[id];
      fresh.id = 0;
      fresh.from = fresh.held_from = std::max(fresh.from, fresh.position(now));
      const FlowId heir = flows.add(fresh);
      cut_readers(flows, id, {fresh.from, fresh.from}, heir);
      remove_flow(flows, id, now);
    }
  }
}

bool recover(FlowTable& flows, ClusterTime now) {
  const auto unsettled = [&] { return living(flows.tree(), flows.unsettled()); };
  for (const NodeId node : unsettled()) leave_dead_sources(flows, node, now);
  for (const NodeId node : unsettled()) end_detour(flows, node, now);
  route_the_unrouted(flows, unsettled(), {}, now);
  const bool filled = fill_gaps(flows, flows.unsettled(), now);
  note_holes(flows, now);
  return filled &&
         std::ranges::all_of(unsettled(), [&](NodeId node) { return is_on_its_route(flows, node, now); });
}

bool is_cut_off(const FlowTable& flows, FlowId id, ClusterTime now) {
  const Flow& flow = flows[id];
  const Duration position = std::max(flow.from, flow.position(now));
  if (flow.kind == Flow::Kind::opening || position >= flow.until) return false;
  if (!flow.route || !flows.tree().alive(flow.route->source)) return true;
  if (flow.route->source == server_node) return false;
  const auto leg = std::ranges::find_if(flow.legs, [&](const Leg& one) { return one.until > position; });
  return leg == flow.legs.end() || leg->from > position || is_cut_off(flows, leg->ring, now);
}

std::set<FlowId> cut_off_flows(const FlowTable& flows, ClusterTime now) {
  std::vector<FlowId> suspects;
  const auto suspect = [&](const FlowSet& some, ClusterTime until) {
    for (auto entry = some.begin(); entry != some.end() && entry->time <= until; ++entry)
      suspects.push_back(entry->id);
  };
  for (const NodeId node : flows.tree().dead()) suspect(flows.at(node).sent, now);
  for (const NodeId node : flows.unsettled()) suspect(flows.at(node).unfed, now);
  std::set<FlowId> seen;
  std::set<FlowId> found;
  while (!suspects.empty()) {
    const FlowId id = suspects.back();
    suspects.pop_back();
    if (!seen.insert(id).second || !is_cut_off(flows, id, now)) continue;
    if (flows[id].position(now) >= flows[id].from) found.insert(id);
    suspect(flows.readers_of(id), now);
  }
  return found;
}

}  // namespace dmcast::planner::online
