#include "planner/daemon/views.hpp"

#include "common/base/text.hpp"
#include "common/protocol/json_fields.hpp"
#include "config/values.hpp"
#include "planner/model/usage.hpp"
#include "planner/online/recovery.hpp"

namespace dmcast::planner::daemon {
namespace {

using nlohmann::json;

json seconds_json(Duration duration) {
  return duration < forever ? json(to_seconds(duration)) : json();
}

std::string date_of(ClusterTime time, const state::Moment& now) {
  return to_string(std::chrono::round<std::chrono::milliseconds>(now.to_wall(time)));
}

const char* origin_name(state::Booking::Origin origin) {
  return origin == state::Booking::Origin::file  ? "file"
         : origin == state::Booking::Origin::api ? "api"
                                                 : "viewer";
}

std::vector<std::string> warnings_of(const state::Coordinator& state, NodeId id, bool loss_is_past) {
  const state::NodeHealth& node = state.health()[id];
  if (!node.joined || !node.status) return {};
  const protocol::Status& status = *node.status;
  const NodeId source = state.flows().tree.route_to(id).source;
  std::vector<std::string> warnings;
  if (status.engine.parent_silent && state.health()[source].joined) {
    const Endpoint& own = state.nodes()[id].media;
    const Endpoint& other = state.nodes()[source].media;
    const char* advice = own.ip.is_loopback() != other.ip.is_loopback()
                             ? "one is on loopback, so give it an `address` that the other can reach"
                             : "check the firewalls";
    warnings.push_back(fmt::format("no UDP passes between {} and {} at {}; {}", to_string(own),
                                   state.nodes()[source].name, to_string(other), advice));
  }
  if (status.buffer_clamped) {
    warnings.push_back(fmt::format("the receive buffer is clamped to {}; raise net.core.rmem_max",
                                   to_string(status.receive_buffer)));
  }
  if (loss_is_past) return warnings;
  if (status.kernel_drops > 0)
    warnings.push_back(fmt::format("the kernel dropped {} arrivals for lack of buffer", status.kernel_drops));
  if (status.engine.received.lost > 0)
    warnings.push_back(fmt::format("{} packets were lost on the link", status.engine.received.lost));
  if (status.send_failures > 0)
    warnings.push_back(fmt::format("{} datagrams could not be sent", status.send_failures));
  for (const protocol::FailedPush& push : status.failed_pushes)
    warnings.push_back(fmt::format("cannot push to {}: {}", to_string(push.to), push.why));
  return warnings;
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
            {"silent", engine.parent_silent}};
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

json node_json(const state::Coordinator& state, const TrafficMeter& traffic, NodeId id, std::int64_t unicast,
               ClusterTime now) {
  const online::Tree& tree = state.flows().tree;
  const TreeNode& node = tree.node(id);
  const state::NodeRecord& record = state.nodes()[id];
  const state::NodeHealth& health = state.health()[id];
  const protocol::Status status = health.status.value_or(protocol::Status());
  json result{{"name", node.name},
              {"role", id == server_node ? "server" : "relay"},
              {"state", health.joined ? "up" : "down"},
              {"warnings", warnings_of(state, id, traffic.loss_is_past(state, id, now))},
              {"viewers", health.joined ? status.engine.viewers : 0},
              {"skipped", status.engine.sent.skipped},
              {"strays", status.engine.strays},
              {"clock_offset_s", to_seconds(status.clock_offset)}};
  if (!health.joined) result["trouble"] = health.trouble;
  if (!record.incarnation.empty())
    result.update({{"media", record.media}, {"rtsp", record.rtsp}, {"http", record.http}});
  if (id == server_node) return result;
  const online::Load planned = online::planned_load(state.flows(), id, now, now + 1us);
  result["parent"] = tree.node(node.parent).name;
  result["fed_by"] = tree.node(tree.route_to(id).source).name;
  result["link"] = link_json(node, health, planned, status);
  result["link"]["unicast_streams"] = unicast;
  result["memory"] = memory_json(node, health, planned, status.engine);
  return result;
}

json clip_json(const state::Coordinator& state, ClipId id) {
  const Clip& clip = state.flows().tree.clip(id);
  const state::ClipRecord& record = state.clips()[id];
  json result{{"name", clip.name},
              {"live", clip.live},
              {"playable", clip.live || (record.info && !record.withdrawn)},
              {"for_planning", record.source.empty()},
              {"duration_s", seconds_json(clip.length)}};
  if (record.info) result["sha256"] = record.info->digest;
  if (!record.trouble.empty()) result["trouble"] = record.trouble;
  return result;
}

json connection_json(const state::Coordinator& state, const online::Flow& ring) {
  const online::Tree& tree = state.flows().tree;
  const bool live = tree.clip(ring.clip).live;
  json result{{"node", tree.node(ring.node).name},
              {"clip", tree.clip(ring.clip).name},
              {"start_s", to_seconds(ring.start - (live ? ClusterTime() : *state.run().start))},
              {"buffer_s", to_seconds(ring.buffer)}};
  if (!live && ring.from > 0s) result["from_s"] = to_seconds(ring.from);
  if (ring.until < tree.clip(ring.clip).length && !live) result["until_s"] = to_seconds(ring.until);
  return result;
}

}  // namespace

std::string describe_state(const state::Coordinator& state, const state::Booking& booking, ClusterTime now) {
  if (booking.state == state::Booking::State::pending) return "pending";
  if (booking.state == state::Booking::State::failed) return "failed";
  if (!state.flows().has(booking.flow) || (booking.delivery && booking.delivery->ended)) return "ended";
  const online::Flow& flow = state.flows()[booking.flow];
  if (flow.position(now) < flow.from) return "booked";
  return online::is_cut_off(state.flows(), flow.id, now) ? "cut-off" : "playing";
}

std::map<std::string, std::size_t> count_requests(const state::Coordinator& state, ClusterTime now) {
  std::map<std::string, std::size_t> counts{{"pending", 0}, {"booked", 0}, {"playing", 0},
                                            {"cut-off", 0}, {"ended", 0},  {"failed", 0}};
  for (const auto& [id, booking] : state.bookings().all()) {
    if (booking.state != state::Booking::State::cancelled) ++counts[describe_state(state, booking, now)];
  }
  return counts;
}

json request_json(const state::Coordinator& state, const state::Booking& booking, const state::Moment& now) {
  json result{{"id", booking.id},
              {"at", booking.at},
              {"clip", booking.clip},
              {"origin", origin_name(booking.origin)},
              {"state", describe_state(state, booking, now.cluster)}};
  const auto& run_start = state.run().start;
  if (run_start || !booking.offset) result["start"] = date_of(booking.start, now);
  if (run_start || booking.offset)
    result["start_s"] = to_seconds(run_start ? booking.start - *run_start : *booking.offset);
  const auto clip = state.find_clip(booking.clip);
  if (clip && state.flows().tree.clip(*clip).live) {
    result["delay_s"] = to_seconds(booking.delay);
  } else if (booking.from > 0s) {
    result["from_s"] = to_seconds(booking.from);
  }
  if (!booking.to.empty()) result["to"] = booking.to;
  if (!booking.trouble.empty()) result["trouble"] = booking.trouble;
  const auto node = state.find_node(booking.at);
  if (node && booking.to.empty() && booking.origin != state::Booking::Origin::viewer &&
      !state.nodes()[*node].http.empty()) {
    result["collect"] = state.nodes()[*node].http + "/requests/" + percent_encode(booking.id);
  }
  if (const auto& sent = booking.delivery) {
    result["sent"] = {{"start_error_s", to_seconds(sent->start_error)}};
    if (sent->ended)
      result["sent"].update({{"packets", sent->packets}, {"skipped", sent->skipped}, {"whole", sent->whole}});
    if (booking.unsent > 0) {
      result["sent"].update({{"unsent", booking.unsent}, {"unsent_because", booking.unsent_because}});
      if (sent->ended) result["sent"]["whole"] = false;
    }
  }
  return result;
}

json plan_in_force_json(const state::Coordinator& state, ClusterTime now) {
  const online::FlowTable& flows = state.flows();
  const Objective objective = state.topology().objective;
  json connections = json::array();
  json openings = json::array();
  std::vector<Usage> usage(flows.tree.size());
  for (NodeId node = 1; node < flows.tree.size(); ++node) {
    usage[node].video = online::planned_load(flows, node, now, never).video;
    for (const online::FlowId id : flows.rings_at(node)) {
      const online::Flow& ring = flows[id];
      if (ring.kind == online::Flow::Kind::opening) {
        openings.push_back({{"node", flows.tree.node(node).name},
                            {"clip", flows.tree.clip(ring.clip).name},
                            {"until_s", to_seconds(ring.until)}});
      } else {
        connections.push_back(connection_json(state, ring));
        ++usage[node].connections;
      }
    }
  }
  const double value = plan_value(objective, static_cast<double>(score_of(objective, usage).value));
  json plan{{"version", 1},
            {"status", !state.run().start    ? "not-found"
                       : state.run().optimal ? "optimal"
                                             : "feasible"},
            {"objective", config::to_string(objective)},
            {"value", value},
            {"connections", connections},
            {"openings", openings}};
  // The bound was for the whole run, and the value is for what is left of it.
  if (const auto bound = state.run().lower_bound; bound && *bound <= value) plan["lower_bound"] = *bound;
  return plan;
}

json status_json(const state::Coordinator& state, const TrafficMeter& traffic, const state::Moment& now) {
  const std::vector<std::int64_t> unicast = unicast_streams(state);
  json status{{"version", 1},
              {"time", to_string(now.wall)},
              {"running", state.run().start.has_value()},
              {"upstream",
               {{"streams", upstream_streams(state)},
                {"unicast_streams", unicast[server_node]},
                {"bytes", traffic.totals().upstream_bytes},
                {"unicast_bytes", traffic.totals().unicast_bytes}}},
              {"request_counts", count_requests(state, now.cluster)},
              {"nodes", json::array()},
              {"clips", json::array()},
              {"refusals", json::array()}};
  if (const auto start = state.run().start) status["run_start"] = date_of(*start, now);
  for (NodeId id = 0; id < state.nodes().size(); ++id)
    status["nodes"].push_back(node_json(state, traffic, id, unicast[id], now.cluster));
  for (ClipId id = 0; id < state.clips().size(); ++id) status["clips"].push_back(clip_json(state, id));
  for (const state::RefusalNote& note : state.admissions().recent_refusals) {
    status["refusals"].push_back(
        {{"time", date_of(note.time, now)}, {"at", note.at}, {"clip", note.clip}, {"why", note.why}});
  }
  status["cut_off"] = state.bookings().where([&](const state::Booking& booking) {
    return describe_state(state, booking, now.cluster) == "cut-off";
  });
  return status;
}

json targets_json(const state::Coordinator& state) {
  json targets = json::array();
  for (const state::NodeRecord& node : state.nodes()) {
    if (node.http.empty()) continue;
    const std::string address = node.http.substr(node.http.find("//") + 2);
    targets.push_back({{"targets", json::array({address})}, {"labels", {{"node", node.name}}}});
  }
  return targets;
}

}  // namespace dmcast::planner::daemon
