#include "planner/online/release.hpp"

namespace dmcast::planner::online {
namespace {

Leg cut_to(Leg leg, Interval stretch) {
  return {leg.ring, std::max(leg.from, stretch.from), std::min(leg.until, stretch.until)};
}

void drop_empty(std::vector<Leg>& legs) {
  std::erase_if(legs, [](const Leg& leg) { return leg.from >= leg.until; });
}

/// An opening has only what its connection brought.
void end_opening_of(FlowTable& flows, const Flow& connection, Duration until, ClusterTime now) {
  if (connection.kind != Flow::Kind::connection || !connection.route ||
      connection.from > std::max<Duration>(connection.position(now), 0s)) {
    return;
  }
  for (const FlowId id : flows.rings_of(connection.clip, connection.node).openings.ids()) {
    const Flow& opening = flows[id];
    if (opening.start != connection.start || opening.until > connection.until) continue;
    if (until <= 0s) return flows.remove(id);
    return flows.edit(id, [&](Flow& flow) { flow.until = std::min(flow.until, until); });
  }
}

}  // namespace

void set_buffer(Flow& ring, Duration buffer, ClusterTime now) {
  if (ring.buffer == buffer) return;
  ring.held_from = ring.holds(now).from;
  ring.buffer = buffer;
}

void keep_legs(FlowTable& flows, FlowId id, Interval stretch, ClusterTime now) {
  std::vector<FlowId> relieved;
  flows.edit(id, [&](Flow& flow) {
    for (Leg& leg : flow.legs) {
      const Leg cut = cut_to(leg, stretch);
      if (cut != leg) relieved.push_back(leg.ring);
      leg = cut;
    }
    drop_empty(flow.legs);
  });
  for (const FlowId ring : relieved) {
    if (flows.has(ring)) fit_to_readers(flows, ring, now);
  }
}

void fit_to_readers(FlowTable& flows, FlowId id, ClusterTime now) {
  const Flow& ring = flows[id];
  if (ring.kind == Flow::Kind::opening) return;
  if (flows.readers_of(id).empty()) return remove_flow(flows, id, now);
  const Duration buffer = std::max<Duration>(flows.readers_of(id).last().time - ring.start, 0s);
  // What has crossed the link already cannot be taken back.
  const Duration until = std::max(flows.read_until(id), std::min(ring.until, ring.position(now)));
  end_opening_of(flows, ring, until, now);
  flows.edit(id, [&](Flow& flow) {
    set_buffer(flow, buffer, now);
    flow.until = until;
    if (flow.on_disk) flow.uses = static_cast<int>(flows.readers_of(id).size());
  });
  keep_legs(flows, id, {-forever, until}, now);
}

void suspend(FlowTable& flows, FlowId id, ClusterTime now) {
  end_opening_of(flows, flows[id], flows[id].position(now), now);
  keep_legs(flows, id, empty_interval, now);
  flows.edit(id, [](Flow& flow) { flow.route.reset(); });
}

void remove_flow(FlowTable& flows, FlowId id, ClusterTime now) {
  cut_readers(flows, id, empty_interval);
  suspend(flows, id, now);
  flows.remove(id);
}

void cut_readers(FlowTable& flows, FlowId ring, Interval stretch, std::optional<FlowId> heir) {
  for (const FlowId reader : flows.readers_of(ring).ids()) {
    flows.edit(reader, [&](Flow& flow) {
      std::vector<Leg> legs;
      for (const Leg& leg : flow.legs) {
        legs.push_back(leg.ring == ring ? cut_to(leg, stretch) : leg);
        if (leg.ring == ring && heir)
          legs.push_back(cut_to({*heir, leg.from, leg.until}, {stretch.until, forever}));
      }
      drop_empty(legs);
      flow.legs = std::move(legs);
    });
  }
}

}  // namespace dmcast::planner::online
