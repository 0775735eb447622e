#include "planner/online/recovery.hpp"

#include <fmt/core.h>

#include "planner/online/openings.hpp"
#include "planner/online/placement.hpp"
#include "planner/online/release.hpp"

namespace dmcast::planner::online {
namespace {

bool is_running(const Flow& flow, ClusterTime now) {
  return flow.kind == Flow::Kind::connection && flow.position(now) < flow.until;
}

/// Later connections are left as planned, since the dead relay may be back by their time.
bool is_imminent(const Tree& tree, const Flow& connection, ClusterTime now) {
  return time_on_link(tree, connection).from < now.time_since_epoch() + 5s;
}

/// The connections into living relays that meet a condition: parents first, then the earliest first.
template <typename Condition>
std::vector<FlowId> connections_where(const FlowTable& flows, ClusterTime now, Condition condition) {
  std::vector<FlowId> found;
  for (const auto& [id, flow] : flows.all()) {
    if (is_running(flow, now) && flows.tree.alive(flow.node) && condition(flow)) found.push_back(id);
  }
  std::ranges::sort(found, {}, [&](FlowId id) { return std::tuple(flows[id].node, flows[id].start, id); });
  return found;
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
  for (; dead != server_node && !flows.tree.alive(dead); dead = flows.tree.node(dead).parent) {
    for (const FlowId id : FlowTable::Ids(flows.rings_at(dead))) {
      if (flows.has(id) && is_running(flows[id], now) && is_imminent(flows.tree, flows[id], now))
        suspend(flows, id, now);
    }
  }
}

void leave_dead_sources(FlowTable& flows, ClusterTime now) {
  const auto stranded = [&](const Flow& flow) {
    return flow.route && flow.route != flows.tree.route_to(flow.node) &&
           !flows.tree.alive(flow.route->source) && is_imminent(flows.tree, flow, now);
  };
  for (const FlowId id : connections_where(flows, now, stranded)) {
    if (!flows.has(id) || move_over(flows, id, now)) continue;
    FlowTable::Attempt attempt(flows);
    stop_feeding_the_dead(flows, flows[id].route->source, now);
    attempt.keep_if(move_over(flows, id, now));
  }
}

/// Those that are `unbroken` have been fed all along, by another route.
void route_the_unrouted(FlowTable& flows, const std::vector<FlowId>& unbroken, ClusterTime now) {
  for (const FlowId id : connections_where(flows, now, [](const Flow& flow) { return !flow.route; })) {
    Placement placement(flows, now);
    placement.set_recovering();
    if (placement.route(id) && std::ranges::find(unbroken, id) == unbroken.end()) note_outage(flows, id);
  }
}

bool fill_gaps(FlowTable& flows, ClusterTime now) {
  std::vector<FlowId> wanting;
  for (const auto& [id, flow] : flows.all()) {
    if (flow.route && flows.tree.alive(flow.route->source) && !gaps_of(flow, now).empty())
      wanting.push_back(id);
  }
  // Connections before viewers, since each has viewers of its own.
  std::ranges::sort(wanting, {}, [&](FlowId id) {
    const Flow& flow = flows[id];
    return std::tuple(flow.route->source, !flow.is_ring(), flow.start, id);
  });
  bool filled = true;
  for (const FlowId id : wanting) {
    if (!flows.has(id)) continue;
    for (const Stretch& gap : gaps_of(flows[id], now)) Placement(flows, now).cover_what_fits(id, gap);
    filled = filled && gaps_of(flows[id], now).empty();
  }
  return filled;
}

/// A relay leaves its detour only if all its connections fit their usual route.
void end_detours(FlowTable& flows, ClusterTime now) {
  const Tree& tree = flows.tree;
  const auto on_detour = [&](const Flow& flow) {
    return flow.route && flow.route != tree.route_to(flow.node) && tree.alive(flow.route->source);
  };
  std::map<NodeId, std::vector<FlowId>> detours;
  for (const FlowId id : connections_where(flows, now, on_detour)) detours[flows[id].node].push_back(id);
  for (const auto& [node, connections] : detours) {
    FlowTable::Attempt attempt(flows);
    // They all go before any is routed, since a detour may hold the very link that is needed.
    for (const FlowId id : connections) {
      if (flows.has(id)) suspend(flows, id, now);
    }
    route_the_unrouted(flows, connections, now);
    fill_gaps(flows, now);
    attempt.keep_if(std::ranges::all_of(connections, [&](FlowId id) {
      return !flows.has(id) || (gaps_of(flows[id], now).empty() && !is_cut_off(flows, id, now));
    }));
  }
}

void note_holes(FlowTable& flows, ClusterTime now) {
  constexpr Duration until_surely_fed = 2s;  // after the last look that finds it cut off
  const auto starving = [&](const Flow& flow) {
    return flow.position(now) >= flow.from && is_cut_off(flows, flow.id, now);
  };
  for (const FlowId id : connections_where(flows, now, starving)) {
    flows.edit(id, [&](Flow& ring) { ring.intact_from = ring.position(now) + until_surely_fed; });
    spoil_unfinished_openings(flows, flows[id].node, now);
  }
}

}  // namespace

void forget_holdings(FlowTable& flows, NodeId relay, ClusterTime now) {
  for (const FlowId id : FlowTable::Ids(flows.rings_at(relay))) {
    if (!flows.has(id)) continue;
    if (!is_running(flows[id], now)) {
      remove_flow(flows, id, now);
    } else if (time_on_link(flows.tree, flows[id]).from < now.time_since_epoch()) {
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
  leave_dead_sources(flows, now);
  end_detours(flows, now);
  route_the_unrouted(flows, {}, now);
  const bool filled = fill_gaps(flows, now);
  note_holes(flows, now);
  const auto misrouted = [&](const Flow& flow) { return flow.route != flows.tree.route_to(flow.node); };
  return filled && connections_where(flows, now, misrouted).empty();
}

bool is_cut_off(const FlowTable& flows, FlowId id, ClusterTime now) {
  const Flow& flow = flows[id];
  const Duration position = std::max(flow.from, flow.position(now));
  if (flow.kind == Flow::Kind::opening || position >= flow.until) return false;
  if (!flow.route || !flows.tree.alive(flow.route->source)) return true;
  if (flow.route->source == server_node) return false;
  const auto leg = std::ranges::find_if(flow.legs, [&](const Leg& one) { return one.until > position; });
  return leg == flow.legs.end() || leg->from > position || is_cut_off(flows, leg->ring, now);
}

FlowTable transplant(const std::vector<Flow>& stored, const std::vector<std::string>& node_names,
                     const std::vector<std::string>& clip_names, Tree tree, FlowId next_id) {
  const auto match = [](const std::vector<std::string>& names, const auto& things) {
    std::map<std::string_view, std::size_t> index;
    for (std::size_t i = 0; i < things.size(); ++i) index.emplace(things[i].name, i);
    std::vector<std::optional<std::size_t>> matches;
    matches.reserve(names.size());
    for (const std::string& name : names)
      matches.push_back(index.contains(name) ? std::optional(index[name]) : std::nullopt);
    return matches;
  };
  const auto nodes = match(node_names, tree.network().nodes);
  const auto clips = match(clip_names, tree.network().clips);
  FlowTable flows(std::move(tree), next_id);
  for (Flow flow : stored) {
    const auto node = nodes.at(flow.node);
    const auto clip = clips.at(flow.clip);
    if (!node || !clip) continue;
    flow.node = *node;
    flow.clip = *clip;
    if (flow.route) {
      const auto source = nodes.at(flow.route->source);
      flow.route->source = source.value_or(server_node);
      if (flow.is_ring() && (!source || flows.tree.links_of(flow.node, *flow.route).empty()))
        flow.route.reset();
    }
    if (!flow.route) flow.legs.clear();
    flows.add(std::move(flow));
  }
  return flows;
}

std::optional<std::string> find_excess(FlowTable& flows, ClusterTime now) {
  const Tree& tree = flows.tree;
  for (LinkId link = 0; link < 2 * tree.size(); ++link) {
    const Amount peak = link_peak(flows, link, {now.time_since_epoch(), forever}, false);
    if (peak > link_limit(tree.link(link))) {
      return fmt::format("{} needs {}", tree.describe_link(link),
                         describe_link_amount(tree.link(link), peak));
    }
  }
  for (NodeId id = 1; id < tree.size(); ++id) {
    const auto needed = [&] { return planned_load(flows, id, now, never).memory; };
    const auto idle = [&](FlowId ring) { return is_idle_opening(flows, flows[ring]); };
    while (needed() > memory_limit(tree.node(id))) {
      if (std::ranges::none_of(flows.rings_at(id), idle)) {
        return fmt::format("{} needs {} of memory", tree.node(id).name,
                           describe_memory_amount(tree.node(id), needed()));
      }
      drop_least_wanted_opening(flows, id);
    }
  }
  return std::nullopt;
}

}  // namespace dmcast::planner::online
