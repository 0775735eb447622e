#include "planner/online/footprint.hpp"

namespace dmcast::planner::online {
namespace {

/// An expired opening is removed at the next tick, and holds its memory until then.
constexpr Duration opening_overstay = 2s;

/// A store takes and lets go of whole segments, so it has up to one more at either end.
Bytes bytes_of(const TreeNode& node, const protocol::ClipProfile& profile, const Flow& ring,
               Duration height) {
  if (ring.via == protocol::Via::rtp) return ring_bytes(node, profile, height);
  if (!ring.on_disk) return ring_bytes(node, profile, height + 2 * protocol::segment_length);
  return {std::max(ring.uses, 1) *
          ring_bytes(node, profile, 2 * protocol::segment_length + 2 * node.lead + 1s).count};
}

void charge_fill(const Tree& tree, const Flow& holding, Footprint::Charge& charge) {
  charge.on_link = holding.fill;
  for (const LinkId link : tree.links_of(holding.node, Route{server_node})) {
    const Amount slowdown = limits_bit_rate(tree.link(link)) ? holding.fill_slowdown : 1;
    charge.links.emplace_back(link, (tree.cost(link, holding.clip) + slowdown - 1) / slowdown);
  }
}

Footprint::Charge charge_of(const Tree& tree, const Flow& ring, bool is_read, ClusterTime now) {
  const TreeNode& node = tree.node(ring.node);
  const Clip& clip = tree.clip(ring.clip);
  const Duration height = ring.height(now);
  Footprint::Charge charge{
      .node = ring.node,
      .booked = ring.booked,
      .in_memory = time_in_memory(tree, ring, false),
      .in_memory_with_slack = time_in_memory(tree, ring, true),
      .video = ring.kind == Flow::Kind::connection && !ring.on_disk ? height : 0s,
      .bytes = clip.profile ? std::optional(bytes_of(node, *clip.profile, ring, height)) : std::nullopt,
      .limited_in_bytes = limits_bytes(node),
      .gives_way = ring.kind == Flow::Kind::opening && !is_read};
  charge.memory = limits_bytes(node) ? charge.bytes.value_or(Bytes()).count
                                     : buffer_cost(node, clip, ring.on_disk ? 0s : height);
  if (ring.on_disk && clip.profile && (!ring.is_holding() || !ring.fill.empty()))
    charge.disk = ring_bytes(node, *clip.profile, height);
  if (!ring.fill.empty()) charge_fill(tree, ring, charge);
  if (!ring.route) return charge;
  charge.on_link = time_on_link(tree, ring);
  for (const LinkId link : tree.links_of(ring.node, *ring.route))
    charge.links.emplace_back(link, tree.cost(link, ring.clip));
  return charge;
}

/// A ring may get an opening for as long as it holds its clip's beginning, and shrinks once it has its end.
ClusterTime next_look_at_ring(const Flow& ring, bool live, ClusterTime now) {
  const Duration position = ring.position(now);
  const bool may_get_opening = !live && ring.via == protocol::Via::rtp && ring.offers(now).from <= 0s;
  if (may_get_opening && position <= 0s) return ring.start - opening_notice;
  const ClusterTime soon = now + std::max<Duration>(ring.buffer / 32, 1s);
  if (may_get_opening || (position >= ring.until && ring.height(now) > 0s)) return soon;
  return position < ring.until ? ring.start + ring.until : never;
}

}  // namespace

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
  // What waits on disk takes memory only once its viewer has begun.
  const Duration idle = ring.is_holding() && ring.on_disk ? ring.buffer : 0s;
  const Interval ideal{start + idle + std::min(ring.from, ring.held_from),
                       std::min(start + last_read, forever)};
  if (!with_slack) return ideal;
  return {ideal.from - node.lead - protocol::burst_span, std::min(ideal.until + ring_tail(node), forever)};
}

ClusterTime done_with(const Tree& tree, const Flow& flow, Duration position) {
  return flow.start + position + ring_tail(tree.node(flow.node)) + linger;
}

ClusterTime expiry(const Tree& tree, const Flow& flow, bool is_read) {
  switch (flow.kind) {
    case Flow::Kind::viewer: return done_with(tree, flow, flow.until);
    case Flow::Kind::connection: return is_read ? never : ClusterTime::min();
    case Flow::Kind::opening: break;
  }
  if (is_read) return flow.start + flow.buffer + flow.until + ring_tail(tree.node(flow.node));
  return flow.intact_from > 0s ? ClusterTime::min() : flow.start + flow.buffer;
}

Footprint footprint_of(const Tree& tree, const Flow& flow, bool is_read, ClusterTime now) {
  const bool live = tree.clip(flow.clip).live;
  const ClusterTime begins = flow.start + flow.from - (flow.is_ring() ? tree.node(flow.node).lead : 0s);
  Footprint footprint{.place = {flow.kind, flow.node, flow.clip, live, flow.route, flow.start, begins},
                      .charge = flow.is_ring() ? charge_of(tree, flow, is_read, now) : Footprint::Charge(),
                      .unfed = !gaps_of(flow, now).empty(),
                      .next_look = expiry(tree, flow, is_read)};
  const auto look_by = [&](ClusterTime time) { footprint.next_look = std::min(footprint.next_look, time); };
  if (footprint.charge.gives_way) footprint.idle_until = flow.start + flow.buffer;
  if (!flow.legs.empty()) look_by(done_with(tree, flow, flow.legs.front().until));
  if (flow.kind == Flow::Kind::connection) look_by(next_look_at_ring(flow, live, now));
  if (footprint.unfed) look_by(flow.start + gaps_of(flow, now).back().until);
  return footprint;
}

}  // namespace dmcast::planner::online
