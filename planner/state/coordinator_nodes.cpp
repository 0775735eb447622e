// What the coordinator makes of its nodes' news, and of the passing of time.

#include <algorithm>
#include <cmath>

#include "common/base/log.hpp"
#include "common/base/text.hpp"
#include "planner/online/openings.hpp"
#include "planner/online/recovery.hpp"
#include "planner/online/release.hpp"
#include "planner/state/coordinator.hpp"

namespace dmcast::planner::state {
namespace {

/// Nodes dial again within two seconds, so one that is still away after this long is down.
constexpr Duration time_to_rejoin = 5s;
/// A node may have lost only its control link, so its unbooked viewers are given up only after this long.
constexpr Duration viewers_outlast_their_node = 1min;
constexpr Duration ended_bookings_are_listed = 24h;

void raise_to(online::Load& peak, const online::Load& load) {
  peak = {std::max(peak.streams, load.streams), std::max(peak.link, load.link),
          std::max(peak.video, load.video), std::max(peak.memory, load.memory),
          peak.bytes && load.bytes ? std::max(peak.bytes, load.bytes) : std::nullopt};
}

/// How much more of its clip a flow carries in all than it did. One that is gone has carried what has passed.
Duration growth(const std::optional<online::Flow>& before, const online::Flow* after, ClusterTime now) {
  if (!before) return after->until - after->from;
  return (after != nullptr ? after->until
                           : std::min(std::max(before->position(now), before->from), before->until)) -
         before->until;
}

Bytes bytes_in(const online::Tree& tree, const online::Flow& flow, Duration length) {
  const Clip& clip = tree.clip(flow.clip);
  if (flow.kind != online::Flow::Kind::connection || !clip.profile || clip.length >= forever) return {};
  const auto whole =
      static_cast<double>(clip.profile->packets * (clip.profile->payload_size + protocol::hop_header_size));
  return {std::llround(whole * to_seconds(length) / to_seconds(clip.length))};
}

}  // namespace

NodeId Coordinator::identify(const protocol::Hello& hello) const {
  if (hello.protocol != protocol::protocol_version) {
    throw BadInput("it speaks version {} of the control protocol, and the planner version {}", hello.protocol,
                   protocol::protocol_version);
  }
  const auto node = find_node(hello.name);
  if (!node) throw BadInput("the topology has no node \"{}\"", hello.name);
  if (hello.server != (*node == server_node)) {
    throw BadInput("\"{}\" must be run by {}", hello.name, hello.server ? "dmcast-relay" : "dmcast-server");
  }
  return *node;
}

void Coordinator::join(NodeId id, const protocol::Ready& ready, ClusterTime now) {
  NodeRecord& node = nodes_[id];
  const bool restarted = node.incarnation != ready.incarnation;
  log::info("{} has joined{}", node.name, restarted && !node.incarnation.empty() ? " after a restart" : "");
  node = {node.name, node.alive, ready.incarnation, ready.media, ready.rtsp, ready.http};
  health_[id].joined = true;
  health_[id].since = now;
  health_[id].trouble.clear();
  if (restarted) health_[id].status.reset();
  set_alive(id, true);

  const std::set<std::string> visits(ready.visits.begin(), ready.visits.end());
  const auto has_left = [&](const Booking& booking) {
    return booking.origin == Booking::Origin::viewer && booking.at == node.name &&
           !visits.contains(booking.id);
  };
  for (const std::string& request : bookings_.where(has_left)) cancel(request, now);
  if (restarted) online::forget_holdings(flows_, id, now);
  recover(now);
}

void Coordinator::lose(NodeId id, const std::string& why, ClusterTime now) {
  log::warn("{} is down: {}", nodes_[id].name, why);
  health_[id].joined = false;
  health_[id].since = now;
  health_[id].trouble = why;
  set_alive(id, false);
  recover(now);
}

void Coordinator::set_alive(NodeId id, bool alive) {
  online::Tree& tree = flows_.tree;
  std::vector<online::Route> before;
  for (NodeId other = 0; other < tree.size(); ++other) before.push_back(tree.route_to(other));
  nodes_[id].alive = alive;
  tree.set_alive(id, alive);
  changes_.nodes.insert(id);
  // Each node is told where its parent and its children are.
  for (NodeId other = 0; other < tree.size(); ++other) {
    const online::Route route = tree.route_to(other);
    if (other == id || route.source == id || route != before[other]) {
      changes_.configurations.insert({other, route.source, before[other].source});
    }
  }
}

void Coordinator::touch_all_configurations() {
  for (NodeId id = 0; id < nodes_.size(); ++id) changes_.configurations.insert(id);
}

void Coordinator::shift_clock(Duration step) {
  for (NodeHealth& node : health_) node.since += step;
}

void Coordinator::recover(ClusterTime now) {
  recovering_ = !online::recover(flows_, now) || !std::ranges::all_of(nodes_, &NodeRecord::alive);
  if (!recovering_ && cut_off_.empty()) return;
  const auto cut_off = bookings_.where([&](const Booking& booking) {
    return flows_.has(booking.flow) && flows_[booking.flow].position(now) >= flows_[booking.flow].from &&
           online::is_cut_off(flows_, booking.flow, now);
  });
  std::vector<std::string> news;
  std::ranges::set_difference(cut_off, cut_off_, std::back_inserter(news));
  if (!news.empty())
    log::warn("cut off until a node is back or capacity comes free: {}", dmcast::join(news, ", "));
  cut_off_ = {cut_off.begin(), cut_off.end()};
}

void Coordinator::note_failed_push(NodeId id, const protocol::FailedPush& push,
                                   const std::vector<protocol::ViewerReport>& news) {
  const auto was_playing = [&](const Booking& booking) {
    if (booking.at != nodes_[id].name || booking.target != push.to) return false;
    if (booking.delivery) return !booking.delivery->ended && booking.state != Booking::State::cancelled;
    return std::ranges::count(news, booking.flow, &protocol::ViewerReport::stream) > 0;
  };
  for (const std::string& request : bookings_.where(was_playing)) {
    bookings_.edit(request, [&](Booking& booking) {
      booking.unsent += push.datagrams;
      booking.unsent_because = push.why;
    });
  }
}

void Coordinator::note_status(NodeId id, protocol::Status status, ClusterTime now) {
  for (const protocol::FailedPush& push : status.failed_pushes) note_failed_push(id, push, status.deliveries);
  for (const protocol::ViewerReport& delivery : std::exchange(status.deliveries, {})) {
    std::vector<std::string> requests = bookings_.on_flow(delivery.stream);
    const Booking* named = bookings_.find(delivery.request);
    if (requests.empty() && named != nullptr && named->state == Booking::State::ended) requests = {named->id};
    for (const std::string& request : requests)
      bookings_.edit(request, [&](Booking& booking) { booking.delivery = delivery; });
  }
  const auto& before = health_[id].status;
  if (before && status.engine.received.lost > before->engine.received.lost)
    online::spoil_unfinished_openings(flows_, id, now);
  health_[id].status = std::move(status);
}

void Coordinator::note_clip(const protocol::ClipReport& report, ClusterTime now) {
  const auto id = find_clip(report.name);
  if (!id || clips_[*id].source != report.source) return;  // from before a reload
  ClipRecord& clip = clips_[*id];
  if (clip.trouble == report.trouble && clip.withdrawn == report.withdrawn &&
      (!report.info || clip.info == report.info))
    return;
  if (!report.trouble.empty()) log::warn("clip {}: {}", clip.name, report.trouble);
  clip.trouble = report.trouble;
  clip.withdrawn = report.withdrawn;
  changes_.clips.insert(*id);

  if (report.info && clip.info != report.info) {
    // These are other packets, of another length, so whatever was planned for the old ones is planned anew.
    const auto booked = bookings_.where(
        [&](const Booking& booking) { return booking.clip == clip.name && booking.flow != 0; });
    if (clip.info)
      log::warn("the file of clip {} has changed; its {} requests are planned anew", clip.name,
                booked.size());
    for (const std::string& request : booked) release(request, Booking::State::pending, now);
    for (NodeId node = 0; clip.info && node < nodes_.size(); ++node) {
      for (const online::FlowId ring : online::FlowTable::Ids(flows_.rings_at(node))) {
        if (flows_.has(ring) && flows_[ring].clip == *id) online::remove_flow(flows_, ring, now);
      }
    }
    clip.info = report.info;
    flows_.tree.set_clip(*id, {clip.name, clip.info->profile.length, false, clip.info->profile});
    touch_all_configurations();
  }
  for (const std::string& failure : admit_pending(now)) log::error("{}", failure);
}

void Coordinator::tick(ClusterTime now) {
  for (NodeId id = 0; id < nodes_.size(); ++id) {
    const NodeHealth& node = health_[id];
    if (!node.joined && nodes_[id].alive && now > node.since + time_to_rejoin) lose(id, node.trouble, now);
  }
  online::tick(flows_, now);
  if (recovering_) recover(now);

  const auto is_done = [&](const Booking& booking) { return booking.flow != 0 && !flows_.has(booking.flow); };
  for (const std::string& id : bookings_.where(is_done)) release(id, Booking::State::ended, now);
  const auto is_forgotten = [&](const Booking& booking) {
    const bool over = booking.state > Booking::State::admitted;
    if (booking.origin == Booking::Origin::api)
      return over && now > booking.ended_at + ended_bookings_are_listed;
    if (booking.origin == Booking::Origin::file) return false;
    if (over) return true;
    const NodeHealth& node = health_[node_ids_.at(booking.at)];
    return !node.joined && now > node.since + viewers_outlast_their_node;
  };
  for (const std::string& id : bookings_.where(is_forgotten)) cancel(id, now);
}

Coordinator::Changes Coordinator::take_changes(ClusterTime now) {
  Changes changes = std::exchange(changes_, {});
  online::FlowTable::Changes in_table = flows_.take_changes();
  for (const auto& [id, before] : in_table.flows) {
    changes.flows.insert(id);
    const online::Flow* after = flows_.has(id) ? &flows_[id] : nullptr;
    if (const online::Flow* flow = before ? &*before : after) {
      health_[flow->node].planned_link_bytes += bytes_in(flows_.tree, *flow, growth(before, after, now));
    }
  }
  changes.bookings = bookings_.take_changes();
  for (const NodeId id : in_table.nodes) {
    changes.configurations.insert(id);
    raise_to(health_[id].planned_peak, online::planned_load(flows_, id, now, never));
  }
  return changes;
}

}  // namespace dmcast::planner::state
