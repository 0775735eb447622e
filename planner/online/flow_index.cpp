#include "planner/online/flow_index.hpp"

namespace dmcast::planner::online {

const ClipRings& FlowIndex::rings_of(ClipId clip, NodeId node) const {
  static const ClipRings none;
  const auto rings = rings_.find({clip, node});
  return rings != rings_.end() ? rings->second : none;
}

std::vector<FlowId> FlowIndex::rings_of(ClipId clip) const {
  std::vector<FlowId> ids;
  for (auto at = rings_.lower_bound({clip, 0}); at != rings_.end() && at->first.first == clip; ++at) {
    for (const FlowSet* rings : {&at->second.connections, &at->second.openings}) {
      for (const FlowSet::Entry& ring : *rings) ids.push_back(ring.id);
    }
  }
  return ids;
}

Duration FlowIndex::longest_delay(ClipId clip) const {
  const auto sent = live_from_server_.find(clip);
  return sent == live_from_server_.end() || sent->second.empty()
             ? 0s
             : sent->second.last().time.time_since_epoch();
}

void FlowIndex::make_room_for(std::size_t nodes) {
  nodes_.resize(std::max(nodes, nodes_.size()));
  links_.resize(link_into(nodes_.size()));
}

void FlowIndex::update(FlowId id, const Footprint* before, const Footprint* after) {
  // Most edits leave most of a footprint as it was.
  const auto differs = [&](auto part) {
    return before == nullptr || after == nullptr || before->*part != after->*part;
  };
  const bool moved = differs(&Footprint::place);
  const bool recharged = differs(&Footprint::charge);
  const bool rescheduled = differs(&Footprint::next_look);
  for (const auto& [footprint, present] : {std::pair(before, false), std::pair(after, true)}) {
    if (footprint == nullptr) continue;
    if (moved) list(id, footprint->place, present);
    if (recharged) charge(footprint->charge, present ? 1 : -1);
    if (rescheduled) agenda_.set({footprint->next_look, id}, present);
    NodeFlows& node = nodes_[footprint->place.node];
    if (footprint->unfed) node.unfed.set({footprint->place.begins, id}, present);
    if (footprint->idle_until) node.idle_openings.set({*footprint->idle_until, id}, present);
  }
}

void FlowIndex::list(FlowId id, const Footprint::Place& place, bool present) {
  const FlowSet::Entry by_beginning{place.begins, id};
  const FlowSet::Entry by_start{place.start, id};
  by_beginning_.set(by_beginning, present);
  if (place.route) nodes_[place.route->source].sent.set(by_beginning, present);
  if (place.live && place.route && place.route->source == server_node)
    live_from_server_[place.clip].set(by_start, present);
  if (place.kind == Flow::Kind::viewer) return;

  NodeFlows& node = nodes_[place.node];
  node.rings.set(by_beginning, present);
  if (place.kind == Flow::Kind::opening) node.openings.set(by_beginning, present);
  if (place.route) {
    FlowSet& connections = node.connections_by_route[*place.route];
    connections.set(by_beginning, present);
    if (connections.empty()) node.connections_by_route.erase(*place.route);
  }
  ClipRings& rings = rings_[{place.clip, place.node}];
  (place.kind == Flow::Kind::opening ? rings.openings : rings.connections).set(by_start, present);
  if (rings.openings.empty() && rings.connections.empty()) rings_.erase({place.clip, place.node});
}

void FlowIndex::charge(const Footprint::Charge& charge, Amount sign) {
  for (const auto& [link, cost] : charge.links) {
    links_[link].all.add(charge.on_link, sign * cost);
    if (charge.booked) links_[link].booked.add(charge.on_link, sign * cost);
  }
  NodeFlows& node = nodes_[charge.node];
  node.streams.add(charge.on_link, sign);
  node.video.add(charge.in_memory, sign * charge.video.count());
  if (charge.bytes) {
    node.bytes.add(charge.in_memory_with_slack, sign * charge.bytes->count);
  } else {
    node.rings_of_unknown_size += sign;
  }
  const Interval held = charge.limited_in_bytes ? charge.in_memory_with_slack : charge.in_memory;
  node.disk.add({-forever, charge.in_memory_with_slack.until}, sign * charge.disk.count);
  node.memory.add(held, sign * charge.memory);
  if (!charge.gives_way) node.firm_memory.add(held, sign * charge.memory);
}

}  // namespace dmcast::planner::online
