// The coordinator's requests: the plan that a run begins with, and those that come and go afterwards.

#include <algorithm>

#include "common/base/crypto.hpp"
#include "common/base/log.hpp"
#include "planner/state/coordinator.hpp"
#include "planner/state/replan.hpp"

namespace dmcast::planner::state {
namespace {

/// A start nearer than this is "now": nobody could have planned for it, so it may use the reserve.
constexpr Duration shortest_notice = 100ms;
/// The server holds a live clip for its longest delay, and a viewer's URL should not exhaust its memory.
constexpr Duration longest_unbooked_delay = 1h;
constexpr std::size_t refusals_remembered = 20;

bool is_pending(const Booking& booking) {
  return booking.state == Booking::State::pending;
}

ClusterTime start_in_run(const Booking& booking, ClusterTime run_start) {
  return booking.offset ? run_start + *booking.offset : booking.start;
}

}  // namespace

bool Coordinator::is_ready(ClipId clip) const {
  return topology_.clips[clip].file.empty() || (clips_[clip].info && !clips_[clip].withdrawn);
}

std::vector<std::string> Coordinator::awaited(bool for_nodes, bool for_clients) const {
  std::set<std::string> names;
  std::set<std::string> collectors;
  for (const NodeHealth& node : health_) {
    if (node.status) collectors.insert(node.status->collectors.begin(), node.status->collectors.end());
  }
  bool any_pending = false;
  for (const auto& [id, booking] : bookings_.all()) {
    if (!is_pending(booking)) continue;
    any_pending = true;
    const ClipId clip = clip_ids_.at(booking.clip);
    if (!is_ready(clip) && clips_[clip].trouble.empty()) names.insert("clip " + booking.clip);
    if (for_clients && booking.to.empty() && !collectors.contains(id)) names.insert("the client of " + id);
  }
  for (NodeId id = 0; for_nodes && any_pending && id < nodes_.size(); ++id) {
    if (!health_[id].joined) names.insert("node " + nodes_[id].name);
  }
  return {names.begin(), names.end()};
}

bool Coordinator::has_dates() const {
  return std::ranges::any_of(
      bookings_.all(), [](const auto& entry) { return is_pending(entry.second) && !entry.second.offset; });
}

FirstRequests Coordinator::first_requests(ClusterTime start, ClusterTime now) const {
  FirstRequests first{.problem = {.network = flows_.tree.network(), .objective = topology_.objective},
                      .start = start,
                      .origin = now};
  for (const auto& [id, booking] : bookings_.all()) {
    if (!is_pending(booking) || !is_ready(clip_ids_.at(booking.clip))) continue;
    const ClipId clip = clip_ids_.at(booking.clip);
    const bool live = flows_.tree.clip(clip).live;
    const ClusterTime time = start_in_run(booking, start);
    // One that joins midway is beyond the paper's model, and is admitted after the others.
    if (!live && (time < now || booking.from > 0s)) continue;
    first.problem.requests.push_back({node_ids_.at(booking.at), clip, live ? booking.delay : time - now});
    first.ids.push_back(id);
  }
  return first;
}

void Coordinator::begin_run(const FirstRequests& first, const Plan& plan, ClusterTime now) {
  run_.start = first.start;
  std::vector<online::FlowId> viewers;
  for (const std::string& id : first.ids) {
    bookings_.edit(id, [&](Booking& booking) { booking.start = start_in_run(booking, first.start); });
    online::ViewerRequest request = request_of(*bookings_.find(id), now);
    request.booked = true;
    const auto shared = shared_flow(*bookings_.find(id), request);
    if (!shared) viewers.push_back(online::add_viewer(flows_, request, std::min(now, request.time)));
    bookings_.edit(id, [&](Booking& booking) {
      booking.state = Booking::State::admitted;
      booking.flow = shared ? *shared : viewers.back();
    });
  }
  online::adopt_plan(flows_, plan.connections, first.origin, viewers, now);
  admissions_.admitted += first.ids.size();
  run_.optimal = plan.status == PlanStatus::optimal;
  run_.lower_bound = plan.lower_bound;
  changes_.run = true;
  recover(now);
  for (const std::string& failure : admit_pending(now)) log::error("{}", failure);
  touch_all_configurations();
}

online::ViewerRequest Coordinator::request_of(const Booking& booking, ClusterTime now) const {
  const ClipId clip = clip_ids_.at(booking.clip);
  online::ViewerRequest request{
      node_ids_.at(booking.at), clip, booking.start, booking.from,
      booking.origin == Booking::Origin::file || booking.start > now + shortest_notice};
  if (flows_.tree.clip(clip).live) {
    request.from = booking.start.time_since_epoch() - booking.delay;
  } else if (clips_[clip].info && !booking.exact) {
    const auto& points = clips_[clip].info->seek_points;
    const auto after =
        std::ranges::upper_bound(points, booking.from + 1ms);  // players round to the millisecond
    request.from = after != points.begin() ? *std::prev(after) : 0s;
  }
  return request;
}

std::optional<online::FlowId> Coordinator::shared_flow(const Booking& booking,
                                                       const online::ViewerRequest& request) const {
  if (booking.to.empty()) return std::nullopt;
  for (const online::FlowId id : flows_.sent_by(request.node)) {
    const online::Flow& flow = flows_[id];
    if (flow.is_ring() || flow.clip != request.clip || flow.start != request.time - request.from ||
        flow.from > request.from)
      continue;
    if (bookings_.find(bookings_.on_flow(id).front())->to == booking.to) return id;
  }
  return std::nullopt;
}

void Coordinator::admit(Booking& booking, ClusterTime now) {
  booking.start = start_in_run(booking, *run_.start);
  const online::ViewerRequest request = request_of(booking, now);
  const Clip& clip = flows_.tree.clip(request.clip);
  if (!clip.live && std::max(request.from, request.from + (now - request.time)) >= clip.length) {
    booking.state = Booking::State::failed;
    booking.trouble = "its time is over";
    booking.ended_at = now;
    return;
  }
  const auto shared = shared_flow(booking, request);
  auto outcome = shared ? *shared : online::admit(flows_, request, now);
  if (std::holds_alternative<online::Refusal>(outcome) && replanning_time_ > 0s) {
    if (const auto flow = admit_by_replanning(flows_, request, topology_.objective, replanning_time_, now))
      outcome = *flow;
  }
  if (const auto* refusal = std::get_if<online::Refusal>(&outcome)) {
    note_refusal(booking, *refusal, now);
    throw Refused(Refused::Cause::capacity, refusal->shortage.message, *refusal);
  }
  booking.flow = std::get<online::FlowId>(outcome);
  booking.state = Booking::State::admitted;
  ++admissions_.admitted;
  plan_changed();
}

std::vector<std::string> Coordinator::admit_pending(ClusterTime now) {
  std::vector<std::string> failures;
  if (!run_.start) return failures;
  auto ids = bookings_.where(is_pending);
  std::ranges::stable_sort(
      ids, {}, [&](const std::string& id) { return start_in_run(*bookings_.find(id), *run_.start); });
  for (const std::string& id : ids) {
    Booking booking = *bookings_.find(id);
    const ClipId clip = clip_ids_.at(booking.clip);
    booking.start = start_in_run(booking, *run_.start);
    try {
      // One whose clip is bad stays pending, since the file may yet be mended.
      booking.trouble = is_ready(clip) ? "" : clips_[clip].trouble;
      if (is_ready(clip)) admit(booking, now);
    } catch (const Failure& error) {
      booking.state = Booking::State::failed;
      booking.trouble = error.what();
      booking.ended_at = now;
      failures.push_back(fmt::format("request \"{}\" does not fit: {}", id, error.what()));
    }
    bookings_.put(std::move(booking));
  }
  return failures;
}

const Booking& Coordinator::book(Booking booking, ClusterTime now) {
  const auto clip = find_clip(booking.clip);
  if (!find_node(booking.at)) throw BadInput("there is no node \"{}\"", booking.at);
  if (!clip) throw BadInput("there is no clip \"{}\"", booking.clip);
  const bool live = flows_.tree.clip(*clip).live;
  if (booking.delay > 0s && !live)
    throw BadInput("`delay` is for live clips, and \"{}\" is not one", booking.clip);
  if (booking.from > 0s && live && !booking.exact)
    throw BadInput("`from` is for stored clips, and \"{}\" is live", booking.clip);
  if (const Duration length = flows_.tree.clip(*clip).length; !live && booking.from >= length) {
    throw BadInput("`from` is beyond the clip, which is {} long", to_string(length));
  }
  if (booking.id.empty()) booking.id = "request-" + random_hex(6);
  if (const Booking* other = bookings_.find(booking.id);
      other != nullptr &&
      (other->state <= Booking::State::admitted || other->origin == Booking::Origin::file)) {
    throw Refused(Refused::Cause::duplicate, fmt::format("there is a request \"{}\" already", booking.id));
  }
  if (!run_.start) throw Refused(Refused::Cause::not_ready, "the run has not begun");
  if (!is_ready(*clip)) {
    const std::string& trouble = clips_[*clip].trouble;
    throw Refused(
        Refused::Cause::not_ready,
        trouble.empty() ? fmt::format("the server has not prepared \"{}\" yet", booking.clip) : trouble);
  }
  admit(booking, now);
  if (booking.state == Booking::State::failed) {
    throw BadInput("the request would be over already: it began {} ago{}, and the clip is {} long",
                   to_string(std::chrono::floor<std::chrono::seconds>(now - booking.start)),
                   booking.offset ? " (an offset counts from the start of the run, and +5min from now)" : "",
                   to_string(flows_.tree.clip(*clip).length));
  }
  changes_.acknowledged = changes_.acknowledged || booking.origin == Booking::Origin::api;
  return bookings_.put(std::move(booking));
}

std::optional<protocol::Declined> Coordinator::admit_viewer(NodeId node, const protocol::Admit& admit,
                                                            ClusterTime now) {
  const protocol::PlayRequest& wish = admit.wish;
  try {
    if (wish.delay > longest_unbooked_delay)
      throw BadInput("a delay of more than {} must be booked", to_string(longest_unbooked_delay));
    if (wish.delay < 0s || wish.position < 0s) throw BadInput("the wish lies in the future");
    if (const auto clip = find_clip(wish.clip); clip && clips_[*clip].source.empty()) {
      throw BadInput("clip \"{}\" is for planning only", wish.clip);
    }
    book({.id = admit.request,
          .origin = Booking::Origin::viewer,
          .at = nodes_[node].name,
          .clip = wish.clip,
          .start = now,
          .from = wish.position,
          .exact = wish.exact,
          .delay = wish.delay},
         now);
    return std::nullopt;
  } catch (const Refused& refused) {
    if (!refused.refusal || !refused.refusal->earliest)
      return protocol::Declined{admit.request, refused.what()};
    const Duration wait = *refused.refusal->earliest - now;
    return protocol::Declined{admit.request,
                              fmt::format("{}; the earliest start is in {}", refused.what(),
                                          to_string(std::chrono::ceil<std::chrono::seconds>(wait))),
                              wait};
  } catch (const BadInput& error) {
    return protocol::Declined{admit.request, error.what()};
  }
}

bool Coordinator::cancel(const std::string& id, ClusterTime now) {
  const Booking* booking = bookings_.find(id);
  if (booking == nullptr || booking->state == Booking::State::cancelled) return false;
  changes_.acknowledged = changes_.acknowledged || booking->origin != Booking::Origin::viewer;
  release(id, Booking::State::cancelled, now);
  if (booking->origin != Booking::Origin::file) bookings_.erase(id);
  return true;
}

void Coordinator::release(const std::string& id, Booking::State state, ClusterTime now) {
  online::FlowId flow = 0;
  bookings_.edit(id, [&](Booking& booking) {
    flow = std::exchange(booking.flow, 0);
    booking.state = state;
    booking.ended_at = now;
  });
  if (!flows_.has(flow)) return;
  changes_.configurations.insert(flows_[flow].node);
  if (bookings_.on_flow(flow).empty()) online::leave(flows_, flow, now);
  plan_changed();
}

void Coordinator::note_refusal(const Booking& booking, const online::Refusal& refusal, ClusterTime now) {
  ++admissions_.refused.at(static_cast<std::size_t>(refusal.shortage.kind));
  admissions_.recent_refusals.push_front({now, booking.at, booking.clip, refusal.shortage.message});
  if (admissions_.recent_refusals.size() > refusals_remembered) admissions_.recent_refusals.pop_back();
  log::info("refused {} at {}: {}", booking.clip, booking.at, refusal.shortage.message);
}

void Coordinator::plan_changed() {
  changes_.run = changes_.run || run_.optimal || run_.lower_bound;
  run_.optimal = false;
  run_.lower_bound.reset();
}

}  // namespace dmcast::planner::state
