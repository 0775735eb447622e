#include "planner/daemon/metrics.hpp"

#include "common/io/metrics.hpp"
#include "planner/daemon/request_view.hpp"
#include "planner/daemon/warnings.hpp"

namespace dmcast::planner::daemon {
namespace {

void add_role_metrics(io::Metrics& metrics, bool active, bool store_fails) {
  metrics.gauge("planner_active", "Whether this planner is the active one.", active ? 1 : 0);
  metrics.gauge("state_store_failing", "Whether the planner cannot write its state, as on a full disk.",
                store_fails ? 1 : 0);
}

void add_node_metrics(io::Metrics& metrics, const state::State& state, NodeId id, ClusterTime now) {
  const TreeNode& node = state.tree().node(id);
  const io::Metrics::Labels labels{{"node", node.name}};
  metrics.gauge("node_up", "Whether the node's control link is up.", state.nodes.health(id).joined ? 1 : 0,
                labels);
  metrics.gauge("node_warnings", "How many warnings `dmcast status` has for the node.",
                static_cast<double>(node_warnings(state, id, now).size()), labels);
  metrics.counter("node_restarts_total", "How often the node's daemon has started again.",
                  state.nodes.health(id).restarts, labels);
  if (id == server_node) return;
  const online::Load load = online::planned_load(state.flows, id, now, now + 1us);
  metrics.gauge("planned_link_streams", "Streams planned on the link into the node.",
                static_cast<double>(load.streams), labels);
  if (load.bytes) {
    metrics.gauge("planned_buffer_bytes", "Memory planned for the node's rings.",
                  static_cast<double>(load.bytes->count), labels);
  }
  const auto share = [](Amount used, Amount limit) {
    return limit > 0 ? static_cast<double>(used) / static_cast<double>(limit) : 1;
  };
  if (node.bandwidth)
    metrics.gauge("planned_link_ratio", "The share of the link that is planned.",
                  share(load.link, link_limit(node)), labels);
  if (node.memory) {
    metrics.gauge("planned_memory_ratio", "The share of the node's memory that is planned.",
                  share(load.memory, memory_limit(node)), labels);
  }
}

}  // namespace

io::HttpResponse standby_metrics(const Standing& standing) {
  io::Metrics metrics;
  add_role_metrics(metrics, false, !standing.error.empty());
  return metrics.response();
}

io::HttpResponse planner_metrics(const Planner& planner, const AccessRefusals& refused) {
  const state::State& state = planner.state();
  const state::TrafficMeter::Totals& traffic = state.traffic.totals();
  const ClusterTime now = planner.now();
  io::Metrics metrics;
  add_role_metrics(metrics, true, !planner.store_error().empty());
  metrics.gauge("planner_warnings", "How many warnings `dmcast status` has for the planner.",
                static_cast<double>(planner_warnings(planner).size()));
  metrics.gauge("standby_planners", "Planners that are ready to take over.",
                static_cast<double>(std::ranges::count(planner.standing.planners, PlannerEntry::Role::standby,
                                                       &PlannerEntry::role)));
  for (const config::Node& node : state.topology->nodes)
    add_node_metrics(metrics, state, state.nodes.id_of(node.name), now);
  for (const config::Clip& given : state.topology->clips) {
    const state::ClipRecord& clip = state.catalogue[state.catalogue.id_of(given.name)];
    metrics.gauge("clip_in_trouble", "Whether the clip's file is bad, or its live source silent.",
                  clip.error.empty() ? 0 : 1, {{"clip", clip.name}});
  }
  // A library may have thousands of clips, so only those in trouble get a series.
  for (const ClipId id : state.catalogue.faulty()) {
    if (state.catalogue[id].in_topology) continue;
    metrics.gauge("clip_in_trouble", "Whether the clip's file is bad, or its live source silent.", 1,
                  {{"clip", state.catalogue[id].name}});
  }
  for (const auto& [name, count] : summarise_requests(state, now).counts) {
    metrics.gauge("requests", "Requests by state.", static_cast<double>(count),
                  {{"state", std::string(name)}});
  }
  metrics.counter("upstream_bytes_total", "RTP bytes that relays received from the server.",
                  traffic.upstream_bytes);
  metrics.counter("unicast_bytes_total",
                  "What the server would have sent with a stream for each viewer at a relay.",
                  traffic.unicast_bytes);

  metrics.counter("admissions_total", "Requests admitted.", state.run.admissions().admitted);
  for (const auto kind :
       {online::Shortage::Kind::bandwidth, online::Shortage::Kind::memory, online::Shortage::Kind::down}) {
    metrics.counter("refusals_total", "Requests refused, by the limit that was hit.",
                    state.run.admissions().refused.at(static_cast<std::size_t>(kind)),
                    {{"cause", online::name_of(kind)}});
  }
  const std::string help = "Connections and requests turned away.";
  metrics.counter("access_refusals_total", help, refused.secret, {{"cause", "secret"}});
  metrics.counter("access_refusals_total", help, refused.token, {{"cause", "token"}});
  metrics.counter("access_refusals_total", help, refused.limit, {{"cause", "limit"}});
  return metrics.response();
}

}  // namespace dmcast::planner::daemon
