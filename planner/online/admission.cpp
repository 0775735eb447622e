#include "planner/online/admission.hpp"

#include "common/base/error.hpp"
#include "planner/online/openings.hpp"
#include "planner/online/placement.hpp"
#include "planner/online/release.hpp"

namespace dmcast::planner::online {
namespace {

/// How long the planner leaves a stream with its nodes after the ring's tail, for a reader that runs late.
constexpr Duration linger = 3s;
/// The time for a change to reach the nodes, with much to spare.
constexpr Duration change_notice = 1s;

std::variant<FlowId, Shortage> place(FlowTable& flows, const ViewerRequest& request, ClusterTime now) {
  FlowTable::Attempt attempt(flows);
  const FlowId id = add_viewer(flows, request, now);
  Placement placement(flows, now);
  if (attempt.keep_if(placement.cover(id, {flows[id].from, flows[id].until}))) return id;
  return placement.shortage().value_or(
      Shortage{.node = request.node, .message = "no way to serve it was found"});
}

/// Something changes for a demand only when a stream on its way ends or begins, or a ring there is freed.
std::vector<ClusterTime> times_worth_trying(const FlowTable& flows, const ViewerRequest& request,
                                            ClusterTime now) {
  const Tree& tree = flows.tree;
  std::set<ClusterTime> times;
  const auto consider = [&](Duration time) {
    const ClusterTime rounded(std::chrono::ceil<std::chrono::milliseconds>(time));
    if (time < forever && rounded > std::max(now, request.time)) times.insert(rounded);
  };
  for (NodeId node = request.node; node != server_node; node = tree.route_to(node).source) {
    const Duration lead = tree.node(node).lead;
    for (const LinkId link : tree.links_of(node, tree.route_to(node))) {
      for (const FlowId id : flows.crossing(link)) consider(time_on_link(tree, flows[id]).until + lead);
    }
    for (const FlowId id : flows.rings_at(node)) {
      if (flows[id].clip == request.clip) consider(flows[id].start.time_since_epoch() + request.from);
      if (tree.node(node).memory)
        consider(time_in_memory(tree, flows[id], true).until + lead + protocol::burst_span);
    }
  }
  // The first few in turn, then ever fewer, and always the last, after which all is free.
  std::vector<ClusterTime> chosen;
  std::size_t index = 0;
  for (std::size_t next = 0; const ClusterTime time : times) {
    if (index == next || index + 1 == times.size()) chosen.push_back(time);
    if (index++ == next) next += 1 + next / 32 * (next / 16);
  }
  return chosen;
}

std::optional<ClusterTime> earliest_admission(FlowTable& flows, const ViewerRequest& request,
                                              ClusterTime now) {
  const bool live = flows.tree.clip(request.clip).live;
  for (const ClusterTime time : times_worth_trying(flows, request, now)) {
    const FlowTable::Attempt trial(flows);
    const ViewerRequest later{request.node, request.clip, time,
                              request.from + (live ? time - request.time : 0s), true};
    if (std::holds_alternative<FlowId>(place(flows, later, now))) return time;
  }
  return std::nullopt;
}

void keep_openings_above(FlowTable& flows, FlowId id, ClusterTime now) {
  for (const Leg& leg : flows[id].legs) {
    keep_opening(flows, leg.ring, now);
    keep_openings_above(flows, leg.ring, now);
  }
}

/// A ring whose first reader has left holds video only to delay it. Its connection ends here, the ring
/// drains, and a connection with the next reader's start takes over at that position.
void close_up(FlowTable& flows, FlowId id, ClusterTime now) {
  const Flow& ring = flows[id];
  if (ring.kind != Flow::Kind::connection) return;
  ClusterTime first = never;
  for (const FlowId reader : flows.readers_of(id)) first = std::min(first, flows[reader].start);
  const Duration handover =
      std::max(ring.from, ring.position(now) + flows.tree.node(ring.node).lead + change_notice);
  if (first - ring.start < change_notice || handover >= ring.until) return;

  FlowTable::Attempt attempt(flows);
  const FlowId heir = flows.add({.kind = Flow::Kind::connection,
                                 .node = ring.node,
                                 .clip = ring.clip,
                                 .start = first,
                                 .from = handover,
                                 .until = ring.until,
                                 .booked = ring.booked,
                                 .buffer = ring.start + ring.buffer - first,
                                 .held_from = handover});
  cut_readers(flows, id, {-forever, handover}, heir);
  fit_to_readers(flows, id, now);
  Placement placement(flows, now);
  attempt.keep_if(placement.make_room(heir) && placement.connect(heir));
}

/// The rings that a flow reads as their first reader, and theirs in turn, the nearest first.
void collect_rings_led(const FlowTable& flows, FlowId id, std::vector<FlowId>& rings) {
  for (const Leg& leg : flows[id].legs) {
    const auto& readers = flows.readers_of(leg.ring);
    if (std::ranges::any_of(readers, [&](FlowId other) { return flows[other].start < flows[id].start; }))
      continue;
    rings.push_back(leg.ring);
    collect_rings_led(flows, leg.ring, rings);
  }
}

Duration done_until(const Tree& tree, const Flow& flow, ClusterTime now) {
  return flow.position(now) - ring_tail(tree.node(flow.node)) - linger;
}

bool is_over(const FlowTable& flows, const Flow& flow, ClusterTime now) {
  const bool unread = flows.readers_of(flow.id).empty();
  switch (flow.kind) {
    case Flow::Kind::viewer: return done_until(flows.tree, flow, now) > flow.until;
    case Flow::Kind::connection: return unread;
    case Flow::Kind::opening: break;
  }
  if (unread && flow.intact_from > 0s) return true;
  return flow.position(now) >
         flow.buffer + (unread ? 0s : flow.until + ring_tail(flows.tree.node(flow.node)));
}

}  // namespace

FlowId add_viewer(FlowTable& flows, const ViewerRequest& request, ClusterTime now) {
  const Clip& clip = flows.tree.clip(request.clip);
  const ClusterTime start = request.time - request.from;
  return flows.add({.node = request.node,
                    .clip = request.clip,
                    .start = start,
                    .from = std::max(request.from, now - start),
                    .until = clip.live ? forever : clip.length,
                    .booked = request.booked,
                    .route = Route{request.node}});
}

std::variant<FlowId, Refusal> admit(FlowTable& flows, const ViewerRequest& request, ClusterTime now) {
  const auto placed = place(flows, request, now);
  if (const auto* shortage = std::get_if<Shortage>(&placed)) {
    const bool down = shortage->kind == Shortage::Kind::down;
    return Refusal{*shortage, down ? std::nullopt : earliest_admission(flows, request, now)};
  }
  keep_openings_above(flows, std::get<FlowId>(placed), now);
  return std::get<FlowId>(placed);
}

void leave(FlowTable& flows, FlowId viewer, ClusterTime now) {
  std::vector<FlowId> led;
  collect_rings_led(flows, viewer, led);
  remove_flow(flows, viewer, now);
  for (const FlowId ring : led) {
    if (flows.has(ring)) close_up(flows, ring, now);
  }
}

void adopt_plan(FlowTable& flows, const std::vector<Connection>& plan, ClusterTime origin,
                const std::vector<FlowId>& viewers, ClusterTime now) {
  const Tree& tree = flows.tree;
  std::map<std::pair<NodeId, ClipId>, std::multimap<ClusterTime, FlowId>> rings;
  std::vector<FlowId> connections;
  for (const Connection& connection : plan) {
    const Clip& clip = tree.clip(connection.clip);
    const ClusterTime start = clip.live ? ClusterTime(connection.start) : origin + connection.start;
    const Duration from = clip.live ? now - start : 0s;
    connections.push_back(flows.add({.kind = Flow::Kind::connection,
                                     .node = connection.node,
                                     .clip = connection.clip,
                                     .start = start,
                                     .from = from,
                                     .until = clip.live ? forever : clip.length,
                                     .booked = true,
                                     .route = Route{tree.node(connection.node).parent},
                                     .buffer = connection.buffer,
                                     .held_from = from}));
    rings[{connection.node, connection.clip}].emplace(start, connections.back());
  }
  const auto feed = [&](Flow& flow) {
    if (flow.route->source == server_node) return;
    const auto& candidates = rings[{flow.route->source, flow.clip}];
    for (auto entry = candidates.upper_bound(flow.start); entry != candidates.begin();) {
      const Flow& ring = flows[(--entry)->second];
      if (flow.start - ring.start > ring.buffer) continue;
      flow.from = flow.held_from = std::max(flow.from, ring.from);  // a live ring has to fill first
      flow.legs = {{ring.id, flow.from, flow.until}};
      return;
    }
    throw Failure("the plan has no buffer at {} for one of its own streams",
                  tree.node(flow.route->source).name);
  };
  std::ranges::stable_sort(connections, {}, [&](FlowId id) { return flows[id].node; });  // parents first
  for (const FlowId id : connections) flows.edit(id, feed);
  for (const FlowId id : viewers) flows.edit(id, feed);
}

void tick(FlowTable& flows, ClusterTime now) {
  std::vector<FlowId> due;
  for (const auto& [id, flow] : flows.all()) {
    if (flow.position(now) > -linger) due.push_back(id);
  }
  std::ranges::sort(due);
  for (const FlowId id : due) {
    if (!flows.has(id)) continue;
    const Flow& flow = flows[id];
    const Duration done = done_until(flows.tree, flow, now);
    if (is_over(flows, flow, now)) {
      remove_flow(flows, id, now);
      continue;
    }
    const auto current = std::ranges::find_if(flow.legs, [&](const Leg& leg) { return leg.until > done; });
    if (current != flow.legs.begin()) keep_legs(flows, id, {std::prev(current)->until, forever}, now);
    keep_opening(flows, id, now);
  }
}

}  // namespace dmcast::planner::online
