#include "planner/online/capacity.hpp"

#include <fmt/core.h>

#include "planner/model/usage.hpp"

namespace dmcast::planner::online {
namespace {

/// An expired opening is removed at the next round of upkeep, and holds its memory until then.
constexpr Duration opening_overstay = 2s;

Interval from_now(Interval period, ClusterTime now) {
  return {std::max(period.from, now.time_since_epoch()), period.until};
}

void add_overlap(Peak& peak, Interval period, Interval window, Amount amount) {
  const Interval overlap{std::max(period.from, window.from), std::min(period.until, window.until)};
  if (overlap.from < overlap.until) peak.add(overlap, amount);
}

Shortage bandwidth_shortage(const Tree& tree, LinkId id, bool only_the_reserve_is_left) {
  const TreeNode& link = tree.link(id);
  const std::string limit = describe_link_amount(link, link_limit(link));
  const std::string booked = describe_link_amount(link, tree.booked_limit(id));
  return {Shortage::Kind::bandwidth, id % tree.size(), limit,
          only_the_reserve_is_left
              ? fmt::format("{} has no bandwidth left for bookings ({} of {}; the rest is reserve)",
                            tree.describe_link(id), booked, limit)
              : fmt::format("{} has no bandwidth left ({})", tree.describe_link(id), limit)};
}

}  // namespace

std::string name_of(Shortage::Kind kind) {
  return kind == Shortage::Kind::bandwidth ? "bandwidth" : kind == Shortage::Kind::memory ? "memory" : "down";
}

Interval time_on_link(const Tree& tree, const Flow& connection) {
  const Duration sent = connection.start.time_since_epoch() - tree.node(connection.node).lead;
  return {sent + connection.from,
          connection.until < forever ? sent + connection.until + connection.overrun : forever};
}

Interval time_in_memory(const Tree& tree, const Flow& ring, bool with_slack) {
  const TreeNode& node = tree.node(ring.node);
  const Duration start = ring.start.time_since_epoch();
  const Duration last_read =
      ring.until + ring.buffer + (ring.kind == Flow::Kind::opening ? opening_overstay : 0s);
  Interval period{start + std::min(ring.from, ring.held_from), std::min(start + last_read, forever)};
  if (with_slack)
    period = {period.from - node.lead - protocol::burst_span,
              std::min(period.until + ring_tail(node), forever)};
  return period;
}

Amount link_peak(const FlowTable& flows, LinkId link, Interval period, bool booked_only) {
  Peak peak;
  for (const FlowId id : flows.crossing(link)) {
    const Flow& flow = flows[id];
    if (flow.booked || !booked_only)
      add_overlap(peak, time_on_link(flows.tree, flow), period, flows.tree.cost(link, flow.clip));
  }
  return peak.highest();
}

std::optional<Shortage> link_shortage(const FlowTable& flows, const Flow& connection, ClusterTime now,
                                      bool spare_the_reserve) {
  const Tree& tree = flows.tree;
  const Interval period = from_now(time_on_link(tree, connection), now);
  for (const LinkId link : tree.links_of(connection.node, *connection.route)) {
    const Amount limit = link_limit(tree.link(link));
    if (limit >= unbounded) continue;
    for (const bool booked_only : {false, true}) {
      const Amount most = booked_only ? tree.booked_limit(link) : limit;
      if (booked_only && (!spare_the_reserve || most == limit)) continue;
      if (link_peak(flows, link, period, booked_only) <= most) continue;
      Shortage shortage = bandwidth_shortage(tree, link, booked_only);
      if (link_peak(flows, link, {period.from, period.from + 1us}, booked_only) <= most) {
        shortage.message += " once other bookings begin, before this would end";
      }
      return shortage;
    }
  }
  return std::nullopt;
}

Amount memory_cost(const Tree& tree, const Flow& ring, ClusterTime now) {
  return buffer_cost(tree.node(ring.node), tree.clip(ring.clip), ring.height(now));
}

bool is_idle_opening(const FlowTable& flows, const Flow& ring) {
  return ring.kind == Flow::Kind::opening && flows.readers_of(ring.id).empty();
}

Amount memory_peak(const FlowTable& flows, const Flow& ring, ClusterTime now, bool with_idle_openings) {
  const bool slack = limits_bytes(flows.tree.node(ring.node));
  const Interval period = from_now(time_in_memory(flows.tree, ring, slack), now);
  Peak peak;
  for (const FlowId id : flows.rings_at(ring.node)) {
    const Flow& other = flows[id];
    if (!with_idle_openings && is_idle_opening(flows, other)) continue;
    add_overlap(peak, time_in_memory(flows.tree, other, slack), period, memory_cost(flows.tree, other, now));
  }
  return peak.highest();
}

Shortage memory_shortage(const Tree& tree, NodeId id) {
  const TreeNode& node = tree.node(id);
  const std::string limit = describe_memory_amount(node, memory_limit(node));
  return {Shortage::Kind::memory, id, limit, fmt::format("{} has no memory left ({})", node.name, limit)};
}

Load planned_load(const FlowTable& flows, NodeId id, ClusterTime now, ClusterTime until) {
  const Tree& tree = flows.tree;
  const TreeNode& node = tree.node(id);
  const Interval window{now.time_since_epoch(), until.time_since_epoch()};
  Peak streams;
  Peak video;
  Peak memory;
  Peak bytes;
  bool bytes_known = true;
  for (const FlowId ring_id : flows.rings_at(id)) {
    const Flow& ring = flows[ring_id];
    if (ring.route) add_overlap(streams, time_on_link(tree, ring), window, 1);
    if (ring.kind == Flow::Kind::connection)
      add_overlap(video, time_in_memory(tree, ring, false), window, ring.height(now).count());
    add_overlap(memory, time_in_memory(tree, ring, limits_bytes(node)), window, memory_cost(tree, ring, now));
    const auto& profile = tree.clip(ring.clip).profile;
    if (profile)
      add_overlap(bytes, time_in_memory(tree, ring, true), window,
                  ring_bytes(node, *profile, ring.height(now)).count);
    bytes_known = bytes_known && profile;
  }
  return {streams.highest(), link_peak(flows, id, window, false), Duration(video.highest()), memory.highest(),
          bytes_known ? std::optional(Bytes{bytes.highest()}) : std::nullopt};
}

}  // namespace dmcast::planner::online
