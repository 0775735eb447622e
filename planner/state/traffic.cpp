#include "planner/state/traffic.hpp"

#include <numeric>
#include <utility>

namespace dmcast::planner::state {
namespace {

constexpr Duration loss_is_news_for = 15min;

/// Moves a reading up to `count`, and returns by how much.
std::uint64_t advance(std::uint64_t& reading, std::uint64_t count) {
  return count > reading ? count - std::exchange(reading, count) : 0;
}

}  // namespace

void TrafficMeter::read(const NodeRecord& node, std::optional<NodeId> source, const protocol::Status& status,
                        ClusterTime now) {
  Reading& last = last_[node.name];
  if (last.incarnation != node.incarnation) last = {node.incarnation};
  if (advance(last.losses, status.engine.received.lost + status.kernel_drops + status.send_failures) > 0)
    last.last_loss = now;
  if (!source) return;

  const std::uint64_t received = advance(last.link_bytes, status.engine.received.bytes);
  if (source == server_node) totals_.upstream_bytes += received;

  // Only viewers' packets are timed. Each is taken to be of the mean size that the relay sends.
  const protocol::SendCounts& sent = status.engine.sent;
  const std::uint64_t packets =
      advance(last.viewer_packets, std::reduce(sent.lateness.begin(), sent.lateness.end()));
  if (sent.packets > 0)
    totals_.unicast_bytes += packets * (sent.bytes / sent.packets + protocol::hop_header_size);
}

bool TrafficMeter::loss_is_past(const std::string& node, ClusterTime now) const {
  const auto last = last_.find(node);
  return last != last_.end() && now > last->second.last_loss + loss_is_news_for;
}

}  // namespace dmcast::planner::state
