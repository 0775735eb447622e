#include "planner/online/capacity.hpp"

#include <fmt/core.h>

namespace dmcast::planner::online {
namespace {

Interval from_now(Interval period, ClusterTime now) {
  return {std::max(period.from, now.time_since_epoch()), period.until};
}

Shortage bandwidth_shortage(const Tree& tree, LinkId id, bool only_the_reserve_is_left) {
  const TreeNode& link = tree.link(id);
  const std::string limit = describe_link_amount(link, link_limit(link));
  const std::string booked = describe_link_amount(link, tree.booked_limit(id));
  return {Shortage::Kind::bandwidth, end_of(id), limit,
          only_the_reserve_is_left
              ? fmt::format("{} has no bandwidth left for bookings ({} of {}; the rest is reserve)",
                            tree.describe_link(id), booked, limit)
              : fmt::format("{} has no bandwidth left ({})", tree.describe_link(id), limit)};
}

}  // namespace

std::string name_of(Shortage::Kind kind) {
  return kind == Shortage::Kind::bandwidth ? "bandwidth" : kind == Shortage::Kind::memory ? "memory" : "down";
}

std::optional<Shortage> link_shortage(const FlowTable& flows, const Flow& connection, ClusterTime now,
                                      bool spare_the_reserve) {
  const Tree& tree = flows.tree();
  const Interval period = from_now(time_on_link(tree, connection), now);
  for (const LinkId link : tree.links_of(connection.node, *connection.route)) {
    const Amount limit = link_limit(tree.link(link));
    if (limit >= unbounded) continue;
    for (const bool booked_only : {false, true}) {
      const Amount most = booked_only ? tree.booked_limit(link) : limit;
      if (booked_only && (!spare_the_reserve || most == limit)) continue;
      const LoadCurve& load = booked_only ? flows.load_on(link).booked : flows.load_on(link).all;
      if (load.peak(period) <= most) continue;
      Shortage shortage = bandwidth_shortage(tree, link, booked_only);
      if (load.peak({period.from, period.from + 1us}) <= most) {
        shortage.message += " once other bookings begin, before this would end";
      }
      return shortage;
    }
  }
  return std::nullopt;
}

std::optional<Shortage> data_shortage(const FlowTable& flows, const std::vector<LinkId>& links,
                                      Duration from) {
  for (const LinkId link : links) {
    const NodeId node = end_of(link);
    if (from >= flows.store(node).closed_until.time_since_epoch()) continue;
    return Shortage{
        Shortage::Kind::bandwidth, node, "monthly_data",
        fmt::format("{} has carried its `monthly_data`, so only what is held plays until next month",
                    flows.tree().describe_link(link))};
  }
  return std::nullopt;
}

bool is_idle_opening(const FlowTable& flows, const Flow& ring) {
  return ring.kind == Flow::Kind::opening && flows.readers_of(ring.id).empty();
}

Amount memory_peak(const FlowTable& flows, const Flow& ring, ClusterTime now, bool with_idle_openings) {
  const bool slack = limits_bytes(flows.tree().node(ring.node));
  const Interval period = from_now(time_in_memory(flows.tree(), ring, slack), now);
  const NodeFlows& node = flows.at(ring.node);
  return (with_idle_openings ? node.memory : node.firm_memory).peak(period);
}

Shortage memory_shortage(const Tree& tree, NodeId id) {
  const TreeNode& node = tree.node(id);
  const std::string limit = describe_memory_amount(node, memory_limit(node));
  return {Shortage::Kind::memory, id, limit, fmt::format("{} has no memory left ({})", node.name, limit)};
}

Load planned_load(const FlowTable& flows, NodeId id, ClusterTime now, ClusterTime until) {
  const NodeFlows& node = flows.at(id);
  const Interval period{now.time_since_epoch(), until.time_since_epoch()};
  return {node.streams.peak(period), flows.load_on(link_into(id)).all.peak(period),
          Duration(node.video.peak(period)), node.memory.peak(period),
          node.rings_of_unknown_size == 0 ? std::optional(Bytes{node.bytes.peak(period)}) : std::nullopt};
}

std::optional<std::string> find_excess(FlowTable& flows, ClusterTime now) {
  const Tree& tree = flows.tree();
  const Interval period{now.time_since_epoch(), forever};
  for (LinkId link = 0; link < link_into(tree.size()); ++link) {
    if (const Amount peak = flows.load_on(link).all.peak(period); peak > link_limit(tree.link(link)))
      return fmt::format("{} needs {}", tree.describe_link(link),
                         describe_link_amount(tree.link(link), peak));
  }
  for (NodeId id = 1; id < tree.size(); ++id) {
    const TreeNode& node = tree.node(id);
    if (const Amount peak = flows.at(id).firm_memory.peak(period); peak > memory_limit(node))
      return fmt::format("{} needs {} of memory", node.name, describe_memory_amount(node, peak));
    while (flows.at(id).memory.peak(period) > memory_limit(node))
      flows.remove(flows.at(id).idle_openings.first().id);
  }
  return std::nullopt;
}

}  // namespace dmcast::planner::online
