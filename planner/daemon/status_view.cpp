#include "planner/daemon/status_view.hpp"

#include "common/base/program.hpp"
#include "common/base/text.hpp"
#include "common/protocol/json_fields.hpp"
#include "planner/daemon/clip_view.hpp"
#include "planner/daemon/request_view.hpp"
#include "planner/daemon/store_view.hpp"
#include "planner/daemon/warnings.hpp"
#include "planner/state/configuration.hpp"

namespace dmcast::planner::daemon {
namespace {

using nlohmann::json;

json planners_json(const Standing& standing) {
  constexpr std::array roles{"active", "standby", "gone"};
  json planners = json::array();
  for (const PlannerEntry& planner : standing.planners) {
    planners.push_back({{"host", planner.host},
                        {"api", planner.api},
                        {"version", planner.version},
                        {"role", roles.at(static_cast<std::size_t>(planner.role))}});
  }
  return planners;
}

json link_json(const TreeNode& node, const state::NodeHealth& health, const online::Load& planned,
               const protocol::Status& status) {
  const protocol::EngineStatus& engine = status.engine;
  json link{{"planned_streams", planned.streams},
            {"streams", health.joined ? engine.streams_in : 0},
            {"planned_peak_streams", health.planned_peak.streams},
            {"peak_streams", engine.peak_streams_in},
            {"planned_bytes", health.planned_link_bytes},
            {"bytes", engine.received.bytes},
            {"packets", engine.received.packets},
            {"repaired", engine.received.repaired},
            {"lost", engine.received.lost},
            {"kernel_drops", status.kernel_drops},
            {"round_trip_s", to_seconds(engine.round_trip)},
            {"silent", engine.parent_silent},
            {"latency_s", to_seconds(node.latency)},
            {"backfilled", engine.received.backfilled},
            {"transport", status.link.by_tcp ? "tcp" : "udp"}};
  if (status.link.measured_rate) link["measured_bit_rate"] = status.link.measured_rate;
  if (node.bandwidth) link[limits_bit_rate(node) ? "limit_bit_rate" : "limit_streams"] = link_limit(node);
  if (limits_bit_rate(node)) link["planned_bit_rate"] = planned.link;
  return link;
}

json memory_json(const TreeNode& node, const state::NodeHealth& health, const online::Load& planned,
                 const protocol::EngineStatus& engine) {
  json memory{{"planned_bytes", planned.bytes},
              {"bytes", health.joined ? engine.buffered : Bytes()},
              {"planned_peak_bytes", health.planned_peak.bytes},
              {"peak_bytes", engine.peak_buffered},
              {"planned_s", to_seconds(planned.video)},
              {"planned_peak_s", to_seconds(health.planned_peak.video)}};
  if (limits_bytes(node)) {
    memory["limit_bytes"] = memory_limit(node);
  } else if (node.memory) {
    memory["limit_s"] = to_seconds(Duration(memory_limit(node)));
  }
  return memory;
}

json node_json(const state::State& state, NodeId id, std::int64_t unicast, ClusterTime now) {
  const online::Tree& tree = state.tree();
  const TreeNode& node = tree.node(id);
  const state::NodeRecord& record = state.nodes[id];
  const state::NodeHealth& health = state.nodes.health(id);
  const protocol::Status status = health.status.value_or(protocol::Status());
  json result{{"name", node.name},
              {"role", id == server_node ? "server" : "relay"},
              {"state", health.joined ? "up" : "down"},
              {"warnings", node_warnings(state, id, now)},
              {"restarts", health.restarts},
              {"viewers", health.joined ? status.engine.viewers : 0},
              {"skipped", status.engine.sent.skipped},
              {"strays", status.engine.strays},
              {"forged", status.link.forged},
              {"replayed", status.link.replayed},
              {"clock_offset_s", to_seconds(status.clock_offset)}};
  if (!health.joined) result["trouble"] = health.error;
  if (!health.version.empty()) result["version"] = health.version;
  if (!record.incarnation.empty())
    result.update({{"media", record.media}, {"rtsp", record.rtsp}, {"http", record.http}});
  if (id == server_node) return result;
  const online::Load planned = online::planned_load(state.flows, id, now, now + 1us);
  result["parent"] = tree.node(node.parent).name;
  result["fed_by"] = tree.node(tree.route_to(id).source).name;
  result["link"] = link_json(node, health, planned, status);
  result["link"]["unicast_streams"] = unicast;
  result["link"]["encrypted"] = is_encrypted(state, id, tree.route_to(id).source);
  result["memory"] = memory_json(node, health, planned, status.engine);
  if (json store = store_json(state, id); !store.is_null()) result["store"] = std::move(store);
  return result;
}

/// What the links carry now, beside what they would if each viewer had a stream of its own from the server.
struct StreamCounts {
  explicit StreamCounts(const state::State& state) : unicast(state.nodes.size()) {
    for (NodeId id = 1; id < state.nodes.size(); ++id) {
      const state::NodeHealth& node = state.nodes.health(id);
      if (!node.joined || !node.status) continue;
      const protocol::EngineStatus& counts = node.status->engine;
      if (state.tree().route_to(id).source == server_node) upstream += counts.streams_in;
      for (NodeId above = id; above != server_node; above = state.tree().route_to(above).source)
        unicast[above] += counts.viewers;
      unicast[server_node] += counts.viewers;
    }
  }

  std::int64_t upstream = 0;
  /// By NodeId, the viewers who are served through the link into it. The server has those of all relays.
  std::vector<std::int64_t> unicast;
};

/// Which of the nodes or clips a query wants.
struct Selection {
  bool none = false;
  bool only_in_trouble = false;
  std::string name;  ///< A part of it, in lower case.
  Page page;

  /// For a list of their own.
  explicit Selection(const Url& url)
      : only_in_trouble(url.parameter("trouble") == "true"),
        name(to_lower(url.parameter("name"))),
        page(url) {}

  /// For the status, which has a parameter for each.
  Selection(const Url& url, const char* parameter) {
    const std::string which = url.parameter(parameter);
    none = which == "none";
    only_in_trouble = which == "trouble";
    if (!none && !only_in_trouble && !which.empty() && which != "all")
      throw BadInput("\"{}\" must be all, trouble or none", parameter);
  }

  template <typename Named, typename InTrouble>
  std::vector<std::string> names_in(const std::vector<Named>& all, InTrouble in_trouble) const {
    std::vector<std::string> names;
    for (auto item = all.begin(); !none && item != all.end() && !page.is_filled_by(names.size()); ++item) {
      if ((name.empty() || to_lower(item->name).find(name) != std::string::npos) &&
          (!only_in_trouble || in_trouble(std::string(item->name))))
        names.emplace_back(item->name);
    }
    return page.of(std::move(names));
  }
};

void add_nodes(Listing& listing, const Planner& planner, const Selection& selection, StreamCounts counts) {
  const state::State& state = planner.state();
  const auto in_trouble = [&](const std::string& name) {
    const NodeId id = state.nodes.id_of(name);
    return !state.nodes.health(id).joined ||
           state.tree().route_to(id).source != state.tree().node(id).parent ||
           !node_warnings(state, id, planner.now()).empty();
  };
  listing.add("nodes", selection.names_in(state.topology->nodes, in_trouble),
              [&planner, unicast = std::move(counts.unicast)](const std::string& name) {
                const auto id = planner.state().nodes.find(name);
                return id && *id < unicast.size()
                           ? node_json(planner.state(), *id, unicast[*id], planner.now())
                           : json();
              });
}

void add_clips(Listing& listing, const state::State& state, Selection selection) {
  const auto in_trouble = [&](const std::string& name) {
    return state.catalogue.faulty().contains(state.catalogue.id_of(name));
  };
  selection.none = selection.none || (selection.only_in_trouble && state.catalogue.faulty().empty());
  struct Listed {
    std::string_view name;
  };
  std::vector<Listed> all;
  if (!selection.none) {
    for (const config::Clip& clip : state.topology->clips) all.push_back({clip.name});
    for (const auto& [name, id] : state.catalogue.beyond_topology()) all.push_back({name});
  }
  listing.add("clips", selection.names_in(all, in_trouble), [&state](const std::string& name) {
    const auto id = state.catalogue.find(name);
    return id ? clip_json(state, *id) : json();
  });
}

}  // namespace

Listing list_status(const Planner& planner, const Url& url) {
  const state::State& state = planner.state();
  const state::Moment now = planner.moment();
  StreamCounts streams(state);
  const RequestSummary requests = summarise_requests(state, now.cluster);
  json status{{"version", 1},
              {"time", to_string(now.wall)},
              {"dmcast", version()},
              {"warnings", planner_warnings(planner)},
              {"planners", planners_json(planner.standing)},
              {"running", state.run.start().has_value()},
              {"waiting_for", planner.awaited()},
              {"upstream",
               {{"streams", streams.upstream},
                {"unicast_streams", streams.unicast[server_node]},
                {"bytes", state.traffic.totals().upstream_bytes},
                {"unicast_bytes", state.traffic.totals().unicast_bytes}}},
              {"cut_off", requests.cut_off},
              {"node_count", state.topology->nodes.size()},
              {"clip_count", state.topology->clips.size() + state.catalogue.beyond_topology().size()},
              {"clips_version", fmt::format("{}-{}-{}", planner.started().count(), state.run.record().reloads,
                                            state.catalogue.edits())},
              {"refusals", json::array()}};
  for (const auto& [name, count] : requests.counts) status["request_counts"][std::string(name)] = count;
  if (const auto start = state.run.start()) status["run_start"] = date_of(*start, now);
  if (!planner.store_error().empty()) status["trouble"] = planner.store_error();
  for (const state::RefusalNote& note : state.run.recent_refusals())
    status["refusals"].push_back(
        {{"time", date_of(note.time, now)}, {"at", note.at}, {"clip", note.clip}, {"why", note.why}});
  Listing listing(status);
  add_nodes(listing, planner, Selection(url, "nodes"), std::move(streams));
  add_clips(listing, state, Selection(url, "clips"));
  return listing;
}

Listing list_nodes(const Planner& planner, const Url& url) {
  Listing listing;
  add_nodes(listing, planner, Selection(url), StreamCounts(planner.state()));
  return listing;
}

Listing list_clips(const Planner& planner, const Url& url) {
  Listing listing;
  add_clips(listing, planner.state(), Selection(url));
  return listing;
}

json targets_json(const state::State& state) {
  json targets = json::array();
  for (const config::Node& given : state.topology->nodes) {
    const state::NodeRecord& node = state.nodes[state.nodes.id_of(given.name)];
    if (node.http.empty()) continue;
    const std::string address = node.http.substr(node.http.find("//") + 2);
    targets.push_back({{"targets", json::array({address})}, {"labels", {{"node", node.name}}}});
    if (node.http.starts_with("https")) targets.back()["labels"]["__scheme__"] = "https";
  }
  return targets;
}

}  // namespace dmcast::planner::daemon
