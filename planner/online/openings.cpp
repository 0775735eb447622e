#include "planner/online/openings.hpp"

#include "planner/online/capacity.hpp"

namespace dmcast::planner::online {
namespace {

constexpr Duration longest_opening = 1min;
constexpr Duration shortest_opening = 1s;
constexpr Duration life_per_use = 10min;
constexpr int most_uses_counted = 6;
/// The relay must hear of an opening before the ring lets its first packets go.
constexpr Duration notice = 2s;

bool fits_as_it_is(const FlowTable& flows, FlowId id, ClusterTime now) {
  const Amount limit = memory_limit(flows.tree.node(flows[id].node));
  return limit >= unbounded || memory_peak(flows, flows[id], now, true) <= limit;
}

}  // namespace

void keep_opening(FlowTable& flows, FlowId id, ClusterTime now) {
  const Flow& connection = flows[id];
  if (connection.kind != Flow::Kind::connection || !connection.route || connection.start > now + notice ||
      connection.offers(now).from > 0s) {
    return;
  }
  const Tree& tree = flows.tree;
  const TreeNode& node = tree.node(connection.node);
  const bool expects_unbooked = !connection.booked || tree.booked_limit(connection.node) < link_limit(node);
  const auto is_its_opening = [&](FlowId other) {
    return flows[other].kind == Flow::Kind::opening && flows[other].clip == connection.clip;
  };
  if (!expects_unbooked || tree.clip(connection.clip).live ||
      std::ranges::any_of(flows.rings_at(connection.node), is_its_opening)) {
    return;
  }
  for (Duration length = std::min(longest_opening, connection.until); length >= shortest_opening;
       length /= 2) {
    FlowTable::Attempt attempt(flows);
    const FlowId opening =
        flows.add({.kind = Flow::Kind::opening,
                   .node = connection.node,
                   .clip = connection.clip,
                   .start = connection.start,
                   .until = length,
                   .buffer = std::max<Duration>(connection.position(now), 0s) + life_per_use});
    if (attempt.keep_if(fits_as_it_is(flows, opening, now))) return;
  }
}

void reward_opening(FlowTable& flows, FlowId id, ClusterTime now) {
  FlowTable::Attempt attempt(flows);
  flows.edit(id, [&](Flow& opening) {
    opening.uses = std::min(opening.uses + 1, most_uses_counted);
    opening.buffer = std::max(opening.buffer, opening.position(now) + life_per_use * opening.uses);
  });
  attempt.keep_if(fits_as_it_is(flows, id, now));
}

void spoil_unfinished_openings(FlowTable& flows, NodeId node, ClusterTime now) {
  const Duration time_to_report = flows.tree.node(node).latency + 3s;
  for (const FlowId id : FlowTable::Ids(flows.rings_at(node))) {
    const Flow& ring = flows[id];
    if (ring.kind == Flow::Kind::opening && ring.position(now) < ring.until + time_to_report) {
      flows.edit(id, [](Flow& opening) { opening.intact_from = forever; });
    }
  }
}

void drop_least_wanted_opening(FlowTable& flows, NodeId node) {
  const Flow* first_to_expire = nullptr;
  for (const FlowId id : flows.rings_at(node)) {
    const Flow& ring = flows[id];
    if (!is_idle_opening(flows, ring)) continue;
    if (first_to_expire == nullptr ||
        ring.start + ring.buffer < first_to_expire->start + first_to_expire->buffer) {
      first_to_expire = &ring;
    }
  }
  flows.remove(first_to_expire->id);
}

}  // namespace dmcast::planner::online
