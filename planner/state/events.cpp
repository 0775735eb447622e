#include "planner/state/events.hpp"

#include "common/base/log.hpp"
#include "common/base/text.hpp"
#include "planner/online/openings.hpp"
#include "planner/online/recovery.hpp"
#include "planner/online/release.hpp"
#include "planner/state/latency.hpp"
#include "planner/state/stores.hpp"

namespace dmcast::planner::state {
namespace {

/// A relay may have lost only its control link, so its unbooked viewers are fed until they end or are in the
/// way. Those of a live clip never end, and this is the limit for them.
constexpr Duration viewers_outlast_their_node = 24h;
constexpr Duration ended_bookings_are_listed = 24h;

/// Each node is told where its parent and its children are.
void set_alive(State& state, NodeId id, bool alive) {
  for (const auto& [relay, before] : state.flows.set_alive(id, alive)) {
    state.notices.try_emplace(relay);
    state.notices[before.source].children = true;
    state.notices[state.tree().route_to(relay).source].children = true;
  }
  state.recovery_due = true;
}

/// Blames them on the pushes that were playing.
void note_failed_pushes(State& state, NodeId id, const protocol::Status& status, ClusterTime now) {
  for (const online::FlowId flow : state.flows.at(id).sent.ids_until(now)) {
    for (const std::string& request : state.bookings.on_flow(flow)) {
      const Booking& booking = state.bookings[request];
      const auto push = std::ranges::find(status.failed_pushes, booking.target, &protocol::FailedPush::to);
      if (push == status.failed_pushes.end()) continue;
      if (booking.delivery
              ? booking.delivery->ended
              : std::ranges::count(status.deliveries, flow, &protocol::ViewerReport::stream) == 0)
        continue;
      state.bookings.edit(request, [&](Booking& edited) {
        edited.unsent += push->datagrams;
        edited.unsent_because = push->why;
      });
    }
  }
}

void note_delivery(State& state, const protocol::ViewerReport& delivery) {
  std::vector<std::string> requests = state.bookings.on_flow(delivery.stream);
  const Booking* named = state.bookings.find(delivery.request);
  if (requests.empty() && named != nullptr && named->state == Booking::State::ended) requests = {named->id};
  for (const std::string& request : requests)
    state.bookings.edit(request, [&](Booking& booking) { booking.delivery = delivery; });
}

void note_collector(State& state, NodeId node, const std::string& request) {
  const Booking* booking = state.bookings.find(request);
  if (booking == nullptr || booking->collected_early || booking->is_over() ||
      booking->at != state.nodes[node].name)
    return;
  const bool has_flow = state.flows.has(booking->flow);
  if (has_flow && state.flows.begins(booking->flow) <= state.horizon) return;
  if (has_flow) state.resend(state.flows[booking->flow]);
  state.bookings.edit(request, [](Booking& early) { early.collected_early = true; });
}

void forget_what_is_over(State& state, ClusterTime now) {
  const Bookings::Indexes& index = state.bookings.index();
  for (const std::string& id : index.ended_by_time.ids(ClusterTime::min(), now - ended_bookings_are_listed))
    state.bookings.erase(id);
  // Each absent node's turn comes once.
  const auto& absent = state.nodes.absent();
  const ClusterTime limit = now - viewers_outlast_their_node;
  for (auto node = absent.lower_bound({state.viewers_given_up_until, 0});
       node != absent.end() && node->first < limit; ++node) {
    for (const std::string& id : index.unbooked_by_node.ids(state.nodes[node->second].name))
      cancel(state, id, now);
  }
  state.viewers_given_up_until = limit;
}

}  // namespace

void announce_address(State& state, NodeId id) {
  if (id != server_node) state.notices[state.tree().route_to(id).source].children = true;
  for (const NodeId child : state.tree().fed_by(id)) state.notices.try_emplace(child);
  for (const online::FlowSet* some : {&state.flows.at(id).rings, &state.flows.at(id).sent}) {
    for (const online::FlowId flow : some->ids_until(state.horizon)) state.resend(state.flows[flow]);
  }
}

void join(State& state, NodeId id, const protocol::Ready& ready, ClusterTime now,
          const std::string& identity) {
  const NodeRecord before = state.nodes[id];
  const bool restarted = before.incarnation != ready.incarnation;
  log::info("{} has joined{}", before.name,
            restarted && !before.incarnation.empty() ? " after a restart" : "");
  state.nodes.join(id, ready, identity, now);
  set_alive(state, id, true);
  state.notices.try_emplace(id);
  note_store(state, id, nullptr, now);
  if (restarted || before.identity != identity || before.media != ready.media || before.fetch != ready.fetch)
    announce_address(state, id);

  const std::set<std::string> present(ready.visits.begin(), ready.visits.end());
  for (const std::string& request : state.bookings.index().unbooked_by_node.ids(before.name)) {
    if (!present.contains(request)) cancel(state, request, now);
  }
  if (restarted) forget_holdings(state.flows, id, now);
}

void lose(State& state, NodeId id, const std::string& why, ClusterTime now) {
  log::warn("{} is down: {}", state.nodes[id].name, why);
  state.nodes.lose(id, why, now);
  set_alive(state, id, false);
}

void recover(State& state, ClusterTime now) {
  state.recovery_due = false;
  online::recover(state.flows, now);
  std::set<online::FlowId> cut_off = cut_off_flows(state.flows, now);
  std::vector<std::string> news;
  for (const online::FlowId flow : cut_off) {
    if (!state.cut_off.contains(flow))
      std::ranges::move(state.bookings.on_flow(flow), std::back_inserter(news));
  }
  std::ranges::sort(news);
  if (!news.empty())
    log::warn("cut off until a node is back or capacity comes free: {}", dmcast::join(news, ", "));
  state.cut_off = std::move(cut_off);
}

void note_status(State& state, NodeId id, protocol::Status status, ClusterTime now) {
  if (!status.failed_pushes.empty()) note_failed_pushes(state, id, status, now);
  for (const protocol::ViewerReport& delivery : std::exchange(status.deliveries, {}))
    note_delivery(state, delivery);
  for (const std::string& request : status.collectors) note_collector(state, id, request);
  const auto& before = state.nodes.health(id).status;
  if (before && status.engine.received.lost > before->engine.received.lost)
    spoil_unfinished_openings(state.flows, id, now);
  if (status.store && id != server_node) note_store(state, id, &*status.store, now);
  if (id != server_node) follow_round_trip(state, id, status.engine.least_round_trip, now);
  state.traffic.read(state.nodes[id],
                     id == server_node ? std::nullopt : std::optional(state.tree().route_to(id).source),
                     status, now);
  state.nodes.note_status(id, std::move(status));
}

void tick(State& state, ClusterTime now) {
  for (const NodeId id : state.nodes.overdue(now))
    lose(state, id, std::string(state.nodes.health(id).error), now);
  for (const online::FlowId flow : online::tick(state.flows, now)) {
    for (const std::string& id : state.bookings.on_flow(flow)) {
      release(state, id, Booking::State::ended, now);
      if (state.bookings[id].origin == Booking::Origin::viewer) state.bookings.erase(id);
    }
  }
  recover(state, now);
  choose_what_to_fetch(state, now);
  forget_what_is_over(state, now);
  forget_gone_clips(state);

  const ClusterTime horizon = std::max(state.horizon, now + flow_horizon);
  for (const online::FlowId id : state.flows.by_beginning().ids_between(state.horizon, horizon))
    state.resend(state.flows[id]);
  state.horizon = horizon;
}

void shift_clock(State& state, Duration step, ClusterTime now) {
  state.nodes.shift_clock(step);
  state.flows.set_time(now);
}

}  // namespace dmcast::planner::state
