#include "planner/daemon/traffic.hpp"

#include <numeric>

namespace dmcast::planner::daemon {
namespace {

constexpr Duration loss_is_news_for = 15min;

std::uint64_t losses_at(const state::Coordinator& state, NodeId id) {
  const auto& status = state.health()[id].status;
  return status ? status->engine.received.lost + status->kernel_drops + status->send_failures : 0;
}

const protocol::EngineStatus* latest_counts(const state::Coordinator& state, NodeId id) {
  const state::NodeHealth& node = state.health()[id];
  return node.joined && node.status ? &node.status->engine : nullptr;
}

NodeId source_of(const state::Coordinator& state, NodeId id) {
  return state.flows().tree.route_to(id).source;
}

/// Moves a reading up to `count`, and returns by how much.
std::uint64_t advance(std::uint64_t& reading, std::uint64_t count) {
  return count > reading ? count - std::exchange(reading, count) : 0;
}

}  // namespace

std::vector<std::int64_t> unicast_streams(const state::Coordinator& state) {
  std::vector<std::int64_t> streams(state.nodes().size());
  for (NodeId id = 1; id < streams.size(); ++id) {
    const auto* counts = latest_counts(state, id);
    if (counts == nullptr || counts->viewers == 0) continue;
    for (NodeId above = id; above != server_node; above = source_of(state, above))
      streams[above] += counts->viewers;
    streams[server_node] += counts->viewers;
  }
  return streams;
}

std::int64_t upstream_streams(const state::Coordinator& state) {
  std::int64_t streams = 0;
  for (NodeId id = 1; id < state.nodes().size(); ++id) {
    const auto* counts = latest_counts(state, id);
    if (counts != nullptr && source_of(state, id) == server_node) streams += counts->streams_in;
  }
  return streams;
}

void TrafficMeter::read(const state::Coordinator& state, ClusterTime now) {
  for (NodeId id = 0; id < state.nodes().size(); ++id) {
    const auto* counts = latest_counts(state, id);
    if (counts == nullptr) continue;
    const state::NodeRecord& node = state.nodes()[id];
    Reading& last = last_[node.name];
    if (last.incarnation != node.incarnation) last = {node.incarnation};
    if (advance(last.losses, losses_at(state, id)) > 0) last.last_loss = now;
    if (id == server_node) continue;

    const std::uint64_t received = advance(last.link_bytes, counts->received.bytes);
    if (source_of(state, id) == server_node) totals_.upstream_bytes += received;

    // Only viewers' packets are timed. Each is taken to be of the mean size that the relay sends.
    const protocol::SendCounts& sent = counts->sent;
    const std::uint64_t packets =
        advance(last.viewer_packets, std::reduce(sent.lateness.begin(), sent.lateness.end()));
    if (sent.packets > 0)
      totals_.unicast_bytes += packets * (sent.bytes / sent.packets + protocol::hop_header_size);
  }
}

bool TrafficMeter::loss_is_past(const state::Coordinator& state, NodeId id, ClusterTime now) const {
  const auto last = last_.find(state.nodes()[id].name);
  return last != last_.end() && last->second.losses == losses_at(state, id) &&
         now > last->second.last_loss + loss_is_news_for;
}

}  // namespace dmcast::planner::daemon
