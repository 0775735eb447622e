#include "planner/daemon/plan_view.hpp"

#include "config/values.hpp"
#include "planner/model/usage.hpp"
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
  const Interval holds = ring.holds(now);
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

json reader_json(const state::State& state, const online::Flow& reader, NodeId at, ClusterTime now) {
  const online::Tree& tree = state.tree();
  const Duration position = std::max(reader.position(now), reader.from);
  json result = flow_json(tree, reader, at, now);
  result["position_s"] = position_json(tree, reader, position, now);
  if (reader.is_ring()) {
    result["relay"] = tree.node(reader.node).name;
  } else {
    result["requests"] = state.bookings.on_flow(reader.id);
  }
  const auto is_read_now = [&](const online::Leg& leg) {
    return leg.from <= position && position < leg.until;
  };
  if (const auto leg = std::ranges::find_if(reader.legs, is_read_now); leg != reader.legs.end())
    result["ring"] = leg->ring;
  result["cut_off"] = online::is_cut_off(state.flows, reader.id, now);
  return result;
}

json connection_json(const state::State& state, const online::Flow& ring) {
  const online::Tree& tree = state.tree();
  const bool live = tree.clip(ring.clip).live;
  json result{{"node", tree.node(ring.node).name},
              {"clip", tree.clip(ring.clip).name},
              {"start_s", to_seconds(ring.start - (live ? ClusterTime() : *state.run.start()))},
              {"buffer_s", to_seconds(ring.buffer)}};
  if (!live && ring.from > 0s) result["from_s"] = to_seconds(ring.from);
  if (ring.until < tree.clip(ring.clip).length && !live) result["until_s"] = to_seconds(ring.until);
  return result;
}

/// The flows that a query asks for, of those that `of_node` lists and that pass `is_wanted`. A page has the
/// earliest of each node first.
template <typename IsWanted>
std::vector<online::FlowId> select_flows(const state::State& state, const Url& url,
                                         online::FlowSet online::NodeFlows::*of_node, IsWanted is_wanted) {
  const Page page(url);
  const std::string clip = url.parameter("clip");
  std::vector<online::FlowId> ids;
  const auto add_node = [&](const std::string& name) {
    const auto first = std::ssize(ids);
    for (const auto& [begins, id] : state.flows.at(node_named(state, name)).*of_node) {
      if (page.is_filled_by(ids.size())) break;
      const online::Flow& flow = state.flows[id];
      if (is_wanted(flow) && (clip.empty() || state.catalogue[flow.clip].name == clip)) ids.push_back(id);
    }
    if (!page.limit) std::sort(ids.begin() + first, ids.end());
  };
  if (const std::string at = url.parameter("at"); !at.empty()) {
    add_node(at);
  } else {
    for (const config::Node& node : state.topology->nodes) add_node(node.name);
  }
  return page.of(std::move(ids));
}

/// For Listing::add.
template <typename Describe>
auto if_still_there(const state::State& state, Describe describe) {
  return [&state, describe](online::FlowId id) {
    return state.flows.has(id) ? describe(state.flows[id]) : json();
  };
}

double value_of_plan(const state::State& state, ClusterTime now) {
  const Objective objective = state.topology->objective;
  std::vector<Usage> usage(state.nodes.size());
  for (NodeId node = 1; node < usage.size(); ++node) {
    usage[node].video = planned_load(state.flows, node, now, never).video;
    usage[node].connections = state.flows.at(node).rings.size() - state.flows.at(node).openings.size();
  }
  return plan_value(objective, static_cast<double>(score_of(objective, usage).value));
}

}  // namespace

NodeId node_named(const state::State& state, const std::string& name) {
  const auto node = state.nodes.find(name);
  if (!node) throw BadInput("there is no node \"{}\"", name);
  return *node;
}

Listing list_plan(const Planner& planner, const Url& url) {
  const state::State& state = planner.state();
  const state::RunRecord& run = state.run.record();
  const double value = value_of_plan(state, planner.now());
  json plan{{"version", 1},
            {"status", !run.start    ? "not-found"
                       : run.optimal ? "optimal"
                                     : "feasible"},
            {"objective", config::to_string(state.topology->objective)},
            {"value", value}};
  // The bound was for the whole run, and the value is for what is left of it.
  if (run.lower_bound && *run.lower_bound <= value) plan["lower_bound"] = *run.lower_bound;

  const auto is_connection = [](const online::Flow& ring) {
    return ring.kind == online::Flow::Kind::connection;
  };
  Listing listing(plan);
  listing.add(
      "connections", select_flows(state, url, &online::NodeFlows::rings, is_connection),
      if_still_there(state, [&state](const online::Flow& ring) { return connection_json(state, ring); }));
  listing.add("openings", select_flows(state, url, &online::NodeFlows::openings, std::not_fn(is_connection)),
              if_still_there(state, [&state](const online::Flow& ring) {
                return json{{"node", state.nodes[ring.node].name},
                            {"clip", state.catalogue[ring.clip].name},
                            {"until_s", to_seconds(ring.until)}};
              }));
  return listing;
}

Listing list_rings(const Planner& planner, const Url& url) {
  const state::State& state = planner.state();
  const ClusterTime now = planner.now();
  Listing listing(json::object());
  listing.add(
      "rings", select_flows(state, url, &online::NodeFlows::rings, [](const online::Flow&) { return true; }),
      if_still_there(state,
                     [&state, now](const online::Flow& ring) { return ring_json(state.tree(), ring, now); }));
  const auto has_more_to_read = [now](const online::Flow& reader) {
    return reader.position(now) < reader.until;
  };
  listing.add("readers", select_flows(state, url, &online::NodeFlows::sent, has_more_to_read),
              if_still_there(state, [&state, now](const online::Flow& reader) {
                return reader.route ? reader_json(state, reader, reader.route->source, now) : json();
              }));
  return listing;
}

}  // namespace dmcast::planner::daemon
