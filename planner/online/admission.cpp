#include "planner/online/admission.hpp"

#include "planner/online/openings.hpp"
#include "planner/online/placement.hpp"
#include "planner/online/release.hpp"

namespace dmcast::planner::online {
namespace {

/// The time for a change to reach the nodes, with much to spare.
constexpr Duration change_notice = 1s;

std::variant<FlowId, Shortage> place(FlowTable& flows, const ViewerRequest& request, ClusterTime now,
                                     bool may_fill = false) {
  FlowTable::Attempt attempt(flows);
  const FlowId id = add_viewer(flows, request, now);
  Placement placement(flows, now, request.holdings);
  if (attempt.keep_if(placement.cover(id, {flows[id].from, flows[id].until}))) return id;
  if (request.booked && may_fill && attempt.keep_if(Placement(flows, now).cover_by_fill(id))) return id;
  return placement.shortage().value_or(
      Shortage{.node = request.node, .message = "no way to serve it was found"});
}

/// The first time after `time` at which a request might fare better: a stream on its way has ended, a ring
/// there has been freed, or one of its clip has reached it.
ClusterTime next_chance(const FlowTable& flows, const ViewerRequest& request, ClusterTime time) {
  const Tree& tree = flows.tree();
  ClusterTime next = never;
  const auto consider_fall = [&](const LoadCurve& load, Duration margin) {
    if (const auto fall = load.next_fall(time.time_since_epoch() - margin))
      next = std::min(next, ClusterTime(*fall + margin));
  };
  for (NodeId id = request.node; id != server_node; id = tree.route_to(id).source) {
    const TreeNode& node = tree.node(id);
    for (const LinkId link : tree.links_of(id, tree.route_to(id))) {
      if (const ClusterTime opens = flows.store(end_of(link)).closed_until + node.lead; opens > time)
        next = std::min(next, opens);
      consider_fall(flows.load_on(link).all, node.lead);
      consider_fall(flows.load_on(link).booked, node.lead);
    }
    if (node.memory)
      consider_fall(flows.at(id).firm_memory,
                    limits_bytes(node) ? node.lead + protocol::burst_span : ring_slack(node));
    const FlowSet& rings = flows.rings_of(request.clip, id).connections;
    if (const auto ring = rings.after(time - request.from); ring != rings.end())
      next = std::min(next, ring->time + request.from);
  }
  return next < never ? std::chrono::ceil<std::chrono::milliseconds>(next) : never;
}

void keep_openings_above(FlowTable& flows, FlowId id, ClusterTime now) {
  for (const Leg& leg : flows[id].legs) {
    keep_opening(flows, leg.ring, now);
    keep_openings_above(flows, leg.ring, now);
  }
}

/// Ends a connection at the position `handover`, and has another take over there, which differs as `adjust`
/// says.
template <typename Adjust>
std::optional<FlowId> hand_over(FlowTable& flows, FlowId id, Duration handover, ClusterTime now,
                                Adjust adjust) {
  const Flow& ring = flows[id];
  if (handover >= ring.until) return std::nullopt;
  Flow next{.kind = Flow::Kind::connection,
            .node = ring.node,
            .clip = ring.clip,
            .start = ring.start,
            .from = handover,
            .until = ring.until,
            .booked = ring.booked,
            .held_from = handover,
            .uses = ring.uses,
            .via = ring.via,
            .on_disk = ring.on_disk};
  adjust(next);
  next.buffer = ring.start + ring.buffer - next.start;

  FlowTable::Attempt attempt(flows);
  const FlowId heir = flows.add(next);
  cut_readers(flows, id, {-forever, handover}, heir);
  fit_to_readers(flows, id, now);
  Placement placement(flows, now);
  return attempt.keep_if(placement.make_room(heir) && placement.connect(heir)) ? std::optional(heir)
                                                                               : std::nullopt;
}

/// The first position that a connection with that start can be sure to bring, if it is set up now.
Duration first_in_reach(const FlowTable& flows, const Flow& ring, ClusterTime start, ClusterTime now) {
  return std::max(ring.from, now - start + flows.tree().node(ring.node).lead + change_notice);
}

/// A ring whose first reader has left holds video only to delay it. Its connection ends here, the ring
/// drains, and a connection with the next reader's start takes over at that position.
void close_up(FlowTable& flows, FlowId id, ClusterTime now) {
  const Flow& ring = flows[id];
  // A relay that is out of touch may still be playing, and would not hear of the new connection.
  if (ring.kind != Flow::Kind::connection || !flows.tree().alive(ring.node) || flows.readers_of(id).empty())
    return;
  const ClusterTime first = flows.readers_of(id).first().time;
  Duration handover = first_in_reach(flows, ring, ring.start, now);
  // The relay has asked for the next segment or two already.
  if (ring.via == protocol::Via::fetch && handover > ring.from)
    handover = segment_end(handover + 2 * flows.tree().node(server_node).lead);
  if (first - ring.start >= change_notice)
    hand_over(flows, id, handover, now, [&](Flow& heir) { heir.start = first; });
}

/// A child's fetches would else bring a second time what RTP brings.
void fetch_above(FlowTable& flows, FlowId id, ClusterTime now) {
  const auto fetches = [&](const FlowSet::Entry& reader) {
    return flows[reader.id].via == protocol::Via::fetch;
  };
  for (const Leg& leg : flows[id].legs) {
    if (std::ranges::all_of(flows.readers_of(leg.ring), fetches)) switch_to_fetching(flows, leg.ring, now);
  }
}

/// The rings that a flow reads as their first reader, and theirs in turn, the nearest first.
void collect_rings_led(const FlowTable& flows, FlowId id, std::vector<FlowId>& rings) {
  for (const Leg& leg : flows[id].legs) {
    if (flows.readers_of(leg.ring).first().time < flows[id].start) continue;
    rings.push_back(leg.ring);
    collect_rings_led(flows, leg.ring, rings);
  }
}

}  // namespace

FlowId add_viewer(FlowTable& flows, const ViewerRequest& request, ClusterTime now) {
  const Clip& clip = flows.tree().clip(request.clip);
  const ClusterTime start = request.time - request.from;
  return flows.add({.node = request.node,
                    .clip = request.clip,
                    .start = start,
                    .from = std::max(request.from, now - start),
                    .until = clip.live ? forever : clip.length,
                    .booked = request.booked,
                    .route = Route{request.node},
                    .via = request.fetched ? protocol::Via::fetch : protocol::Via::rtp});
}

std::variant<FlowId, Shortage> admit(FlowTable& flows, const ViewerRequest& request, ClusterTime now) {
  auto placed = place(flows, request, now, true);
  if (const auto* viewer = std::get_if<FlowId>(&placed)) keep_openings_above(flows, *viewer, now);
  return placed;
}

std::optional<ClusterTime> earliest_admission(FlowTable& flows, const ViewerRequest& request,
                                              ClusterTime now) {
  constexpr int tried_in_turn = 48;
  const bool live = flows.tree().clip(request.clip).live;
  const ClusterTime first = std::max(now, request.time);
  ClusterTime time = next_chance(flows, request, first);
  for (int tries = 0; time < never; ++tries) {
    const FlowTable::Attempt trial(flows);
    const ViewerRequest later{request.node, request.clip, time,
                              request.from + (live ? time - request.time : 0s), true};
    if (std::holds_alternative<FlowId>(place(flows, later, now))) return time;
    // The first few in turn, then ever fewer, and always one after which all is free.
    const ClusterTime next = next_chance(flows, request, time);
    const ClusterTime leap = std::chrono::ceil<std::chrono::milliseconds>(time + (time - first) / 4);
    time = tries < tried_in_turn || next == never ? next : std::max(next, leap);
  }
  return std::nullopt;
}

void leave(FlowTable& flows, FlowId viewer, ClusterTime now) {
  std::vector<FlowId> led;
  collect_rings_led(flows, viewer, led);
  remove_flow(flows, viewer, now);
  for (const FlowId ring : led) {
    if (flows.has(ring)) close_up(flows, ring, now);
  }
}

void switch_to_fetching(FlowTable& flows, FlowId id, ClusterTime now) {
  const Flow& connection = flows[id];
  if (connection.kind != Flow::Kind::connection || connection.via != protocol::Via::rtp ||
      !connection.route || !flows.can_fetch(connection.node) || flows.begins(id) < now + change_notice) {
    return;
  }
  {
    FlowTable::Attempt attempt(flows);
    flows.edit(id, [](Flow& flow) { flow.via = protocol::Via::fetch; });
    if (!attempt.keep_if(Placement(flows, now).make_room(id))) return;
  }
  fetch_above(flows, id, now);
}

void read_ahead(FlowTable& flows, FlowId id, Duration read_ahead, ClusterTime now) {
  /// A patch that ends sooner is not worth the change.
  constexpr Duration shortest = 20s;
  const Flow& ring = flows[id];
  if (ring.kind != Flow::Kind::connection || ring.via != protocol::Via::rtp || ring.reads_ahead ||
      !ring.route || !flows.can_fetch(ring.node) || !flows.tree().alive(ring.node) ||
      flows.readers_of(id).empty() || ring.until - std::max(ring.from, ring.position(now)) < shortest)
    return;

  if (!flows.tree().clip(ring.clip).live) {
    if (flows.begins(id) >= now + change_notice) return switch_to_fetching(flows, id, now);
    const Duration handover =
        segment_end(first_in_reach(flows, ring, ring.start, now) + 2 * flows.tree().node(server_node).lead);
    if (const auto heir =
            hand_over(flows, id, handover, now, [](Flow& next) { next.via = protocol::Via::fetch; }))
      fetch_above(flows, *heir, now);
    return;
  }
  // A live connection's start is its delay, and none runs ahead of the source.
  const ClusterTime start = std::max(ring.start - read_ahead, ClusterTime());
  if (ring.start - start < change_notice) return;
  hand_over(flows, id, first_in_reach(flows, ring, start, now), now, [&](Flow& heir) {
    heir.start = start;
    heir.reads_ahead = true;
  });
}

void distrust_rings(FlowTable& flows, FlowId reader, ClusterTime now) {
  if (!flows[reader].route) return;
  for (const FlowId id : flows.rings_of(flows[reader].clip, flows[reader].route->source).openings.ids())
    flows.edit(id, [](Flow& opening) { opening.intact_from = opening.until; });
  for (const Leg& leg : flows[reader].legs) {
    if (flows[leg.ring].via == protocol::Via::rtp) {
      flows.edit(leg.ring,
                 [&](Flow& ring) { ring.intact_from = std::max(ring.intact_from, ring.position(now)); });
    }
    distrust_rings(flows, leg.ring, now);
  }
}

std::vector<FlowId> tick(FlowTable& flows, ClusterTime now) {
  std::vector<FlowId> due = flows.advance(now);
  std::ranges::sort(due);
  std::vector<FlowId> ended;
  for (const FlowId id : due) {
    if (!flows.has(id)) continue;
    const Flow& flow = flows[id];
    if (now >= expiry(flows.tree(), flow, !flows.readers_of(id).empty())) {
      if (!flow.is_ring()) ended.push_back(id);
      remove_flow(flows, id, now);
      continue;
    }
    const auto current = std::ranges::find_if(
        flow.legs, [&](const Leg& leg) { return now < done_with(flows.tree(), flow, leg.until); });
    if (current != flow.legs.begin()) keep_legs(flows, id, {std::prev(current)->until, forever}, now);
    keep_opening(flows, id, now);
  }
  return ended;
}

}  // namespace dmcast::planner::online
