#include "planner/schedule/recovery.hpp"

#include <fmt/core.h>

#include "planner/schedule/openings.hpp"
#include "planner/schedule/placement.hpp"
#include "planner/schedule/release.hpp"

namespace dmcast::planner {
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
std::vector<FlowId> connections_where(const Ledger& ledger, ClusterTime now, Condition condition) {
  std::vector<FlowId> found;
  for (const auto& [id, flow] : ledger.flows()) {
    if (is_running(flow, now) && ledger.tree.alive(flow.node) && condition(flow)) found.push_back(id);
  }
  std::ranges::sort(found, {}, [&](FlowId id) { return std::tuple(ledger[id].node, ledger[id].start, id); });
  return found;
}

/// The ring has missed packets up to here, so its readers must find those elsewhere.
void note_outage(Ledger& ledger, FlowId id) {
  ledger.edit(id, [](Flow& flow) { flow.held_from = std::max(flow.held_from, flow.from); });
  cut_readers(ledger, id, {ledger[id].held_from, forever});
}

bool move_over(Ledger& ledger, FlowId id, ClusterTime now) {
  Ledger::Attempt attempt(ledger);
  const std::vector<Leg> legs = ledger[id].legs;
  ledger.edit(id, [](Flow& flow) {
    flow.legs.clear();
    flow.route.reset();
  });
  Placement placement(ledger, now);
  placement.mend();
  if (!attempt.keep_if(placement.connect(id))) return false;
  for (const Leg& leg : legs) {
    if (ledger.has(leg.ring)) fit_to_readers(ledger, leg.ring, now);
  }
  return true;
}

/// A relay that has only lost its control link still serves its viewers, so it is fed until that is in the
/// way.
void stop_feeding_the_dead(Ledger& ledger, NodeId dead, ClusterTime now) {
  for (; dead != server_node && !ledger.tree.alive(dead); dead = ledger.tree.node(dead).parent) {
    for (const FlowId id : Ledger::Ids(ledger.rings_at(dead))) {
      if (ledger.has(id) && is_running(ledger[id], now) && is_imminent(ledger.tree, ledger[id], now))
        suspend(ledger, id, now);
    }
  }
}

void leave_dead_sources(Ledger& ledger, ClusterTime now) {
  const auto stranded = [&](const Flow& flow) {
    return flow.route && flow.route != ledger.tree.route_to(flow.node) &&
           !ledger.tree.alive(flow.route->source) && is_imminent(ledger.tree, flow, now);
  };
  for (const FlowId id : connections_where(ledger, now, stranded)) {
    if (!ledger.has(id) || move_over(ledger, id, now)) continue;
    Ledger::Attempt attempt(ledger);
    stop_feeding_the_dead(ledger, ledger[id].route->source, now);
    attempt.keep_if(move_over(ledger, id, now));
  }
}

/// Those that are `unbroken` have been fed all along, by another route.
void route_the_unrouted(Ledger& ledger, const std::vector<FlowId>& unbroken, ClusterTime now) {
  for (const FlowId id : connections_where(ledger, now, [](const Flow& flow) { return !flow.route; })) {
    Placement placement(ledger, now);
    placement.mend();
    if (placement.route(id) && std::ranges::find(unbroken, id) == unbroken.end()) note_outage(ledger, id);
  }
}

bool fill_gaps(Ledger& ledger, ClusterTime now) {
  std::vector<FlowId> wanting;
  for (const auto& [id, flow] : ledger.flows()) {
    if (flow.route && ledger.tree.alive(flow.route->source) && !gaps_of(flow, now).empty())
      wanting.push_back(id);
  }
  // Connections before viewers, since each has viewers of its own.
  std::ranges::sort(wanting, {}, [&](FlowId id) {
    const Flow& flow = ledger[id];
    return std::tuple(flow.route->source, !flow.is_ring(), flow.start, id);
  });
  bool filled = true;
  for (const FlowId id : wanting) {
    if (!ledger.has(id)) continue;
    for (const Stretch& gap : gaps_of(ledger[id], now)) Placement(ledger, now).cover_what_fits(id, gap);
    filled = filled && gaps_of(ledger[id], now).empty();
  }
  return filled;
}

/// A relay leaves its detour only if all its connections fit their usual route.
void end_detours(Ledger& ledger, ClusterTime now) {
  const Tree& tree = ledger.tree;
  const auto on_detour = [&](const Flow& flow) {
    return flow.route && flow.route != tree.route_to(flow.node) && tree.alive(flow.route->source);
  };
  std::map<NodeId, std::vector<FlowId>> detours;
  for (const FlowId id : connections_where(ledger, now, on_detour)) detours[ledger[id].node].push_back(id);
  for (const auto& [node, connections] : detours) {
    Ledger::Attempt attempt(ledger);
    // They all go before any is routed, since a detour may hold the very link that is needed.
    for (const FlowId id : connections) {
      if (ledger.has(id)) suspend(ledger, id, now);
    }
    route_the_unrouted(ledger, connections, now);
    fill_gaps(ledger, now);
    attempt.keep_if(std::ranges::all_of(connections, [&](FlowId id) {
      return !ledger.has(id) || (gaps_of(ledger[id], now).empty() && !is_cut_off(ledger, id, now));
    }));
  }
}

void note_holes(Ledger& ledger, ClusterTime now) {
  constexpr Duration until_surely_fed = 2s;  // after the last look that finds it cut off
  const auto starving = [&](const Flow& flow) {
    return flow.position(now) >= flow.from && is_cut_off(ledger, flow.id, now);
  };
  for (const FlowId id : connections_where(ledger, now, starving)) {
    ledger.edit(id, [&](Flow& ring) { ring.intact_from = ring.position(now) + until_surely_fed; });
    spoil_unfinished_openings(ledger, ledger[id].node, now);
  }
}

}  // namespace

void forget_holdings(Ledger& ledger, NodeId relay, ClusterTime now) {
  for (const FlowId id : Ledger::Ids(ledger.rings_at(relay))) {
    if (!ledger.has(id)) continue;
    if (!is_running(ledger[id], now)) {
      remove_flow(ledger, id, now);
    } else if (time_on_link(ledger.tree, ledger[id]).from < now.time_since_epoch()) {
      // Under a new id, so that the parent goes back over the lead that it has sent into the void.
      Flow fresh = ledger[id];
      fresh.id = 0;
      fresh.from = fresh.held_from = std::max(fresh.from, fresh.position(now));
      const FlowId heir = ledger.add(fresh);
      cut_readers(ledger, id, {fresh.from, fresh.from}, heir);
      remove_flow(ledger, id, now);
    }
  }
}

bool recover(Ledger& ledger, ClusterTime now) {
  leave_dead_sources(ledger, now);
  end_detours(ledger, now);
  route_the_unrouted(ledger, {}, now);
  const bool filled = fill_gaps(ledger, now);
  note_holes(ledger, now);
  const auto misrouted = [&](const Flow& flow) { return flow.route != ledger.tree.route_to(flow.node); };
  return filled && connections_where(ledger, now, misrouted).empty();
}

bool is_cut_off(const Ledger& ledger, FlowId id, ClusterTime now) {
  const Flow& flow = ledger[id];
  const Duration position = std::max(flow.from, flow.position(now));
  if (flow.kind == Flow::Kind::opening || position >= flow.until) return false;
  if (!flow.route || !ledger.tree.alive(flow.route->source)) return true;
  if (flow.route->source == server_node) return false;
  const auto leg = std::ranges::find_if(flow.legs, [&](const Leg& one) { return one.until > position; });
  return leg == flow.legs.end() || leg->from > position || is_cut_off(ledger, leg->ring, now);
}

Ledger transplant(const std::vector<Flow>& flows, const std::vector<std::string>& node_names,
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
  Ledger ledger(std::move(tree), next_id);
  for (Flow flow : flows) {
    const auto node = nodes.at(flow.node);
    const auto clip = clips.at(flow.clip);
    if (!node || !clip) continue;
    flow.node = *node;
    flow.clip = *clip;
    if (flow.route) {
      const auto source = nodes.at(flow.route->source);
      flow.route->source = source.value_or(server_node);
      if (flow.is_ring() && (!source || ledger.tree.links_of(flow.node, *flow.route).empty()))
        flow.route.reset();
    }
    if (!flow.route) flow.legs.clear();
    ledger.add(std::move(flow));
  }
  return ledger;
}

std::optional<std::string> find_excess(Ledger& ledger, ClusterTime now) {
  const Tree& tree = ledger.tree;
  for (LinkId link = 0; link < 2 * tree.size(); ++link) {
    const Amount peak = link_peak(ledger, link, {now.time_since_epoch(), forever}, false);
    if (peak > link_limit(tree.link(link))) {
      return fmt::format("{} needs {}", tree.describe_link(link),
                         describe_link_amount(tree.link(link), peak));
    }
  }
  for (NodeId id = 1; id < tree.size(); ++id) {
    const auto needed = [&] { return planned_load(ledger, id, now, never).memory; };
    const auto idle = [&](FlowId ring) { return is_idle_opening(ledger, ledger[ring]); };
    while (needed() > memory_limit(tree.node(id))) {
      if (std::ranges::none_of(ledger.rings_at(id), idle)) {
        return fmt::format("{} needs {} of memory", tree.node(id).name,
                           describe_memory_amount(tree.node(id), needed()));
      }
      drop_least_wanted_opening(ledger, id);
    }
  }
  return std::nullopt;
}

}  // namespace dmcast::planner
