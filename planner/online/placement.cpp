#include "planner/online/placement.hpp"

#include "planner/online/openings.hpp"
#include "planner/online/release.hpp"

namespace dmcast::planner::online {
namespace {

/// While memory is scarce, a gap may take one part in so many of what is free. Long gaps then get a
/// connection and leave the memory to short ones, each of which saves as much bandwidth: the on-line
/// counterpart of cutting the largest gaps first.
constexpr Amount memory_share = 24;

constexpr std::size_t rings_tried = 3;
/// A ring with so many others of its clip between it and a reader is not worth a look.
constexpr std::size_t rings_considered = 64;

}  // namespace

bool Placement::cover(FlowId reader, Interval stretch) {
  const Flow& flow = flows_[reader];
  const NodeId source = flow.route->source;
  if (!flow.booked && !flows_.tree().alive(source)) {
    return fail({Shortage::Kind::down, source, "", flows_.tree().node(source).name + " is down"});
  }
  if (source == server_node) return true;
  FlowTable::Attempt attempt(flows_);
  while (!stretch.empty()) {
    const auto covered = cover_beginning(reader, stretch);
    if (!covered) return false;
    stretch.from = *covered;
  }
  return attempt.keep_if(true);
}

std::optional<Duration> Placement::cover_beginning(FlowId reader, Interval stretch) {
  const NodeId node = flows_[reader].route->source;
  const Holding* holding = holding_at(node, stretch.from);
  if (holding != nullptr && holding->on_disk) {
    if (const auto covered = from_store(reader, stretch, Spend::freely)) return covered;
  }
  // A store fetches only what it lacks, and uses memory better than any promise made in advance.
  if (has_bandwidth_to_spare(flows_[reader]) && open_connection(reader, stretch)) return stretch.until;

  if (const auto covered = from_ring(reader, stretch, Spend::sparingly)) return covered;
  if (const auto covered = from_store(reader, stretch, Spend::sparingly)) return covered;
  const Interval missing{stretch.from, until_held(node, stretch)};
  if (const auto covered = with_patch(reader, missing, Spend::sparingly)) return covered;
  if (open_connection(reader, missing)) return missing.until;
  if (const auto covered = from_ring(reader, stretch, Spend::freely)) return covered;
  if (const auto covered = from_store(reader, stretch, Spend::freely)) return covered;
  if (const auto covered = with_patch(reader, stretch, Spend::freely)) return covered;
  return by_starting_earlier(reader, stretch);
}

bool Placement::would_fetch(const Flow& reader) const {
  const NodeId node = reader.route->source;
  if (flows_.tree().clip(reader.clip).live || !flows_.can_fetch(node)) return false;
  // A booking comes by RTP, unless the store turns out to have some of it when its time is near.
  return reader.via == protocol::Via::fetch || (flows_.store(node).has_room && !reader.booked);
}

bool Placement::has_bandwidth_to_spare(const Flow& reader) const {
  const Tree& tree = flows_.tree();
  if (!would_fetch(reader) || !flows_.store(reader.route->source).has_room) return false;
  // Of every link on the way, no more than a quarter is taken for as long as the reader lasts.
  const Interval period{now_.time_since_epoch(), (reader.start + reader.until).time_since_epoch()};
  for (NodeId node = reader.route->source; node != server_node; node = tree.route_to(node).source) {
    for (const LinkId link : tree.links_of(node, tree.route_to(node))) {
      const Amount limit = link_limit(tree.link(link));
      if (limit < unbounded &&
          flows_.load_on(link).all.peak(period) + tree.cost(link, reader.clip) > limit / 4)
        return false;
    }
  }
  return true;
}

const Holding* Placement::holding_at(NodeId node, Duration position) const {
  const auto found = std::ranges::find_if(holdings_, [&](const Holding& holding) {
    return holding.node == node && holding.stretch.from <= position && position < holding.stretch.until;
  });
  return found != holdings_.end() ? &*found : nullptr;
}

Duration Placement::until_held(NodeId node, Interval stretch) const {
  constexpr Duration shortest = 30s;
  Duration until = stretch.until;
  for (const Holding& holding : holdings_) {
    const Interval held = holding.stretch;
    if (holding.node == node && held.from > stretch.from &&
        (held.until >= stretch.until || held.until - held.from >= shortest))
      until = std::min(until, held.from);
  }
  return until;
}

FlowId Placement::add_holding(FlowId reader, Interval stretch, bool on_disk) {
  const Flow& flow = flows_[reader];
  const ClusterTime start = std::min(now_ - stretch.until, flow.start);
  const FlowId id = flows_.add({.kind = Flow::Kind::connection,
                                .node = flow.route->source,
                                .clip = flow.clip,
                                .start = start,
                                .from = stretch.from,
                                .until = stretch.until,
                                .booked = flow.booked,
                                .buffer = flow.start - start,
                                .held_from = stretch.from,
                                .via = protocol::Via::store,
                                .on_disk = on_disk});
  add_leg(reader, {id, stretch.from, stretch.until});
  return id;
}

std::optional<Duration> Placement::from_store(FlowId reader, Interval stretch, Spend spend) {
  const NodeId node = flows_[reader].route->source;
  const Holding* holding = holding_at(node, stretch.from);
  if (holding == nullptr) return std::nullopt;
  Interval held{stretch.from, std::min(holding->stretch.until, stretch.until)};
  // What is kept in memory for another viewer is not counted twice.
  for (const FlowId ring : rings_ahead(flows_[reader])) {
    const Interval offered = flows_[ring].offers(now_);
    if (holding->on_disk || !flows_[ring].is_holding() || offered.empty() || offered.until <= held.from)
      continue;
    if (offered.from <= held.from) return std::nullopt;
    held.until = std::min(held.until, offered.from);
  }
  FlowTable::Attempt attempt(flows_);
  const FlowId id = add_holding(reader, held, holding->on_disk);
  const bool worth_it = spend == Spend::freely || is_worth_memory(flows_[id], held.until - held.from);
  return attempt.keep_if(worth_it && make_room(id)) ? std::optional(held.until) : std::nullopt;
}

bool Placement::fits_on_disk(const Flow& ring) {
  return flows_.tree().clip(ring.clip).profile &&
         flows_.at(ring.node).disk.peak({now_.time_since_epoch(), forever}) <=
             flows_.store(ring.node).disk.count;
}

bool Placement::cover_by_fill(FlowId viewer) {
  constexpr int most_slowdown = 256;
  constexpr int starts_tried = 32;
  /// For the relay to hear of it and get the index, and afterwards for the fill to end.
  constexpr Duration margin = 30s;

  const Tree& tree = flows_.tree();
  const Flow& flow = flows_[viewer];
  const Clip& clip = tree.clip(flow.clip);
  const std::vector<LinkId> links = tree.links_of(flow.node, Route{server_node});
  const auto fetches = [&](LinkId link) { return flows_.can_fetch(end_of(link)); };
  if (clip.length >= forever || !flows_.store(flow.node).has_room || !std::ranges::all_of(links, fetches))
    return false;

  // A fill has only what is spare, which others share, so it is given a quarter longer than it needs.
  const Duration latest = (flow.start + flow.from).time_since_epoch() - margin;
  for (int slowdown = 1; slowdown <= most_slowdown; slowdown *= 2) {
    const Duration length = clip.length * slowdown * 5 / 4;
    Duration from = now_.time_since_epoch() + margin;
    for (int tries = 0;
         tries < starts_tried && from + length <= latest && !data_shortage(flows_, links, from); ++tries) {
      FlowTable::Attempt attempt(flows_);
      const FlowId id = add_holding(viewer, {0s, clip.length}, flows_.store(flow.node).disk > Bytes());
      flows_.edit(id, [&](Flow& holding) {
        holding.fill = {from, from + length};
        holding.fill_slowdown = slowdown;
      });
      if (flows_[id].on_disk ? !fits_on_disk(flows_[id]) || !make_room(id) : !make_room(id)) return false;
      const auto full = std::ranges::find_if(links, [&](LinkId link) {
        const LinkLoad& load = flows_.load_on(link);
        return load.all.peak(flows_[id].fill) > link_limit(tree.link(link)) ||
               load.booked.peak(flows_[id].fill) > tree.booked_limit(link);
      });
      if (attempt.keep_if(full == links.end())) return true;
      from = flows_.load_on(*full).all.next_fall(from).value_or(forever);
    }
  }
  return false;
}

std::vector<FlowId> Placement::rings_ahead(const Flow& reader) const {
  const ClipRings& of_clip = flows_.rings_of(reader.clip, reader.route->source);
  std::vector<FlowId> rings = of_clip.openings.ids_until(reader.start);
  auto entry = of_clip.connections.after(reader.start);
  for (std::size_t seen = 0; entry != of_clip.connections.begin() && seen < rings_considered; ++seen) {
    const Flow& ring = flows_[(--entry)->id];
    const bool fed = ring.position(now_) >= ring.until ||
                     (ring.route == flows_.tree().route_to(ring.node) && gaps_of(ring, now_).empty());
    const bool is_private = ring.is_holding() && (ring.on_disk || !ring.fill.empty());
    if ((fed || recovering_) && !is_private) rings.push_back(ring.id);
  }
  std::vector<std::tuple<Duration, Duration, FlowId>> order;
  order.reserve(rings.size());
  for (const FlowId id : rings) {
    const Flow& ring = flows_[id];
    const Duration growth = ring.kind == Flow::Kind::opening ? 0s : reader.start - ring.start - ring.buffer;
    order.emplace_back(std::max<Duration>(growth, 0s), -ring.until, id);
  }
  std::ranges::sort(order);
  std::ranges::transform(order, rings.begin(), [](const auto& key) { return std::get<FlowId>(key); });
  return rings;
}

std::optional<Duration> Placement::from_ring(FlowId reader, Interval stretch, Spend spend) {
  std::size_t tried = 0;
  for (const FlowId ring : rings_ahead(flows_[reader])) {
    const Interval held = flows_[ring].offers(now_);
    // A ring grows backwards only over what the store has kept.
    const Holding* kept = holding_at(flows_[ring].node, stretch.from);
    const bool reaches_back = flows_[ring].via == protocol::Via::fetch &&
                              flows_[ring].intact_from <= stretch.from && kept != nullptr &&
                              kept->stretch.until >= held.from;
    if ((held.from > stretch.from && !reaches_back) || held.until <= stretch.from) continue;
    const Duration until = std::min(held.until, stretch.until);
    if (read_from(reader, ring, {stretch.from, until}, spend)) return until;
    if (++tried == rings_tried) break;
  }
  return std::nullopt;
}

std::optional<Duration> Placement::with_patch(FlowId reader, Interval stretch, Spend spend) {
  for (const FlowId ring : rings_ahead(flows_[reader])) {
    const Interval held = flows_[ring].offers(now_);
    const Interval rest{held.from, std::min(held.until, stretch.until)};
    // A ring that ends soon after the patch would is another patch, and not worth meeting.
    if (held.from <= stretch.from ||
        rest.until - rest.from <= (spend == Spend::sparingly ? held.from - stretch.from : 0s)) {
      continue;
    }
    FlowTable::Attempt attempt(flows_);
    if (attempt.keep_if(read_from(reader, ring, rest, spend) &&
                        open_connection(reader, {stretch.from, held.from}))) {
      return rest.until;
    }
    break;  // any other ring is further ahead, and needs more of both memory and bandwidth
  }
  return std::nullopt;
}

bool Placement::read_from(FlowId reader, FlowId id, Interval stretch, Spend spend) {
  FlowTable::Attempt attempt(flows_);
  const Flow& ring = flows_[id];
  const Duration behind = flows_[reader].start - ring.start;
  const Duration growth = behind - ring.buffer;
  const bool was_idle = is_idle_opening(flows_, ring);
  add_leg(reader, {id, stretch.from, stretch.until});
  if (ring.kind == Flow::Kind::opening) {
    flows_.edit(id, [&](Flow& opening) { opening.buffer = std::max(opening.buffer, behind); });
    if ((was_idle || growth > 0s) && !make_room(id)) return false;
    reward_opening(flows_, id, now_);
    return attempt.keep_if(true);
  }
  if (growth <= 0s && !ring.on_disk && ring.held_from <= stretch.from) return attempt.keep_if(true);

  // Beyond this the ring would lie idle between its readers.
  if (spend == Spend::sparingly && growth >= ring.until - ring.from && !ring.is_holding()) return false;
  const auto readers = static_cast<int>(flows_.readers_of(id).size());
  flows_.edit(id, [&](Flow& flow) {
    set_buffer(flow, std::max(flow.buffer, behind), now_);
    flow.held_from = std::min(flow.held_from, stretch.from);
    if (flow.on_disk) flow.uses = readers;
  });
  if (!ring.on_disk && (spend == Spend::freely || is_worth_memory(ring, growth)) && make_room(id))
    return attempt.keep_if(true);

  if (ring.via != protocol::Via::fetch || flows_.store(ring.node).disk == Bytes()) return false;
  flows_.edit(id, [&](Flow& flow) {
    flow.on_disk = true;
    flow.uses = readers;
  });
  return attempt.keep_if(fits_on_disk(ring) && make_room(id));
}

bool Placement::is_worth_memory(const Flow& ring, Duration growth) const {
  const TreeNode& node = flows_.tree().node(ring.node);
  const Clip& clip = flows_.tree().clip(ring.clip);
  const Amount limit = memory_limit(node);
  if (limit >= unbounded) return true;
  // A ring that holds its clip's end grows no taller, but it stays that much longer, which costs the same.
  const Amount cost = buffer_cost(node, clip, growth) - buffer_cost(node, clip, {});
  const Amount left = limit - memory_peak(flows_, ring, now_, false);
  return left >= limit / 2 || cost * memory_share <= left;
}

bool Placement::open_connection(FlowId reader, Interval stretch) {
  if (!would_fetch(flows_[reader])) return open_connection(reader, stretch, protocol::Via::rtp);
  if (open_connection(reader, stretch, protocol::Via::fetch)) return true;
  // RTP needs no room for whole segments.
  return shortage_ && (shortage_->kind == Shortage::Kind::memory || also_short_) &&
         open_connection(reader, stretch, protocol::Via::rtp);
}

bool Placement::open_connection(FlowId reader, Interval stretch, protocol::Via via) {
  if (--connections_left_ < 0) return false;
  FlowTable::Attempt attempt(flows_);
  const Flow& flow = flows_[reader];
  const FlowId id =
      flows_.add({.kind = Flow::Kind::connection,
                  .node = flow.route->source,
                  .clip = flow.clip,
                  .start = flow.start,
                  .from = stretch.from,
                  .until = via == protocol::Via::fetch
                               ? std::min(segment_end(stretch.until), flows_.tree().clip(flow.clip).length)
                               : stretch.until,
                  .booked = flow.booked,
                  .held_from = stretch.from,
                  .via = via});
  add_leg(reader, {id, stretch.from, stretch.until});
  return attempt.keep_if(make_room(id) && connect(id));
}

std::optional<Duration> Placement::by_starting_earlier(FlowId reader, Interval stretch) {
  // A connection that is booked for a little later can start now instead, and hold the difference.
  const Flow& flow = flows_[reader];
  const FlowSet& connections = flows_.rings_of(flow.clip, flow.route->source).connections;
  const auto entry =
      std::find_if(connections.after(flow.start), connections.end(),
                   [&](const FlowSet::Entry& ring) { return flows_.begins(ring.id) >= now_ + 1s; });
  if (entry == connections.end() || --connections_left_ < 0) return std::nullopt;
  const FlowId next = entry->id;
  FlowTable::Attempt attempt(flows_);
  suspend(flows_, next, now_);
  flows_.edit(next, [&](Flow& ring) {
    ring.buffer += ring.start - flow.start;
    ring.start = flow.start;
    ring.from = std::min(ring.from, stretch.from);
    ring.held_from = std::min(ring.held_from, ring.from);
    ring.until = std::max(ring.until, stretch.until);
    ring.booked = ring.booked && flow.booked;
  });
  add_leg(reader, {next, stretch.from, stretch.until});
  // Those who were booked on it must lose nothing by its new start lying in the past.
  if (flows_[next].from < flow.position(now_)) return std::nullopt;
  if (!attempt.keep_if(make_room(next) && connect(next))) return std::nullopt;
  return stretch.until;
}

void Placement::cover_what_fits(FlowId reader, Interval gap) {
  set_recovering();
  if (cover(reader, gap)) return;
  for (const FlowId ring : rings_ahead(flows_[reader])) {
    const Interval held = flows_[ring].offers(now_);
    const Interval rest{std::max(held.from, gap.from), std::min(held.until, gap.until)};
    if (!rest.empty() && read_from(reader, ring, rest, Spend::freely)) return;
  }
}

bool Placement::route(FlowId id) {
  FlowTable::Attempt attempt(flows_);
  flows_.edit(id, [&](Flow& flow) {
    flow.route = flows_.tree().route_to(flow.node);
    if (!flows_.can_fetch(flow.node)) flow.via = protocol::Via::rtp;
    flow.on_disk = flow.on_disk && flow.via == protocol::Via::fetch;
    flow.from = std::max(flow.from, flow.position(now_));
    // It makes up for a late start at a quarter above the clip's speed.
    const Duration late = now_.time_since_epoch() - time_on_link(flows_.tree(), flow).from;
    flow.overrun = std::max<Duration>(late - (flow.until - flow.from) / 5, 0s);
  });
  for (const LinkId link : flows_.tree().links_of(flows_[id].node, *flows_[id].route)) {
    if (limits_bit_rate(flows_.tree().link(link)) && !has_bitrate(flows_[id], Shortage::Kind::bandwidth))
      return false;
  }
  auto shortage = link_shortage(flows_, flows_[id], now_, flows_[id].booked && !recovering_);
  if (!shortage && !recovering_) {
    shortage = data_shortage(flows_, flows_.tree().links_of(flows_[id].node, *flows_[id].route),
                             time_on_link(flows_.tree(), flows_[id]).from);
  }
  return attempt.keep_if(!shortage || fail(*shortage));
}

bool Placement::connect(FlowId id) {
  FlowTable::Attempt attempt(flows_);
  return attempt.keep_if(route(id) && cover(id, {flows_[id].from, flows_[id].until}));
}

bool Placement::make_room(FlowId id) {
  const Flow& ring = flows_[id];
  const Amount limit = memory_limit(flows_.tree().node(ring.node));
  if (limit >= unbounded) return true;
  if (limits_bytes(flows_.tree().node(ring.node)) && !has_bitrate(ring, Shortage::Kind::memory)) return false;
  if (memory_peak(flows_, ring, now_, false) > limit) return fail(memory_shortage(flows_.tree(), ring.node));
  while (memory_peak(flows_, ring, now_, true) > limit)
    flows_.remove(flows_.at(ring.node).idle_openings.first().id);
  return true;
}

bool Placement::has_bitrate(const Flow& connection, Shortage::Kind limit) {
  const Clip& clip = flows_.tree().clip(connection.clip);
  return clip.profile ||
         fail({limit, connection.node, "",
               "clip \"" + clip.name + "\" needs a `bitrate` in the topology to count against the " +
                   name_of(limit) + " of " + flows_.tree().node(connection.node).name});
}

void Placement::add_leg(FlowId reader, Leg leg) {
  flows_.edit(reader, [&](Flow& flow) {
    flow.legs.insert(std::ranges::upper_bound(flow.legs, leg.from, {}, &Leg::from), leg);
  });
}

bool Placement::fail(Shortage shortage) {
  if (!shortage_) {
    shortage_ = std::move(shortage);
  } else if (!also_short_ && shortage.kind != shortage_->kind) {
    also_short_ = true;
    shortage_->message += ", and " + shortage.message;
  }
  return false;
}

}  // namespace dmcast::planner::online
