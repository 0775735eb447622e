#include "planner/online/openings.hpp"

#include "planner/online/capacity.hpp"

namespace dmcast::planner::online {
namespace {

constexpr Duration longest_opening = 1min;
constexpr Duration shortest_opening = 1s;
constexpr Duration life_per_use = 10min;
constexpr int most_uses_counted = 6;

bool fits_as_it_is(const FlowTable& flows, FlowId id, ClusterTime now) {
  const Amount limit = memory_limit(flows.tree().node(flows[id].node));
  return limit >= unbounded || memory_peak(flows, flows[id], now, true) <= limit;
}

}  // namespace

void keep_opening(FlowTable& flows, FlowId id, ClusterTime now) {
  const Flow& connection = flows[id];
  if (connection.kind != Flow::Kind::connection || !connection.route ||
      connection.start > now + opening_notice || connection.offers(now).from > 0s) {
    return;
  }
  const Tree& tree = flows.tree();
  const TreeNode& node = tree.node(connection.node);
  const bool expects_unbooked =
      !connection.booked || tree.booked_limit(link_into(connection.node)) < link_limit(node);
  const bool has_store = flows.store(connection.node).has_room && flows.can_fetch(connection.node);
  if (!expects_unbooked || has_store || connection.via != protocol::Via::rtp ||
      tree.clip(connection.clip).live || !flows.rings_of(connection.clip, connection.node).openings.empty()) {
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
  const Duration time_to_report = flows.tree().node(node).latency + 3s;
  for (const FlowId id : flows.at(node).openings.ids_between(
           now - longest_opening - time_to_report - flows.tree().node(node).lead, never)) {
    const Flow& ring = flows[id];
    if (ring.position(now) < ring.until + time_to_report) {
      flows.edit(id, [](Flow& opening) { opening.intact_from = forever; });
    }
  }
}

}  // namespace dmcast::planner::online
