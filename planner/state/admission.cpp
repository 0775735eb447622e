#include "planner/state/admission.hpp"

#include "common/base/log.hpp"
#include "planner/state/stores.hpp"

namespace dmcast::planner::state {
namespace {

/// A start nearer than this is "now": nobody could have planned for it, so it may use the reserve.
constexpr Duration shortest_notice = 100ms;
/// The server holds a live clip for its longest delay, and a viewer's URL should not exhaust its memory.
constexpr Duration longest_unbooked_delay = 1h;
/// A relay that is out of touch for less than this is most likely on its way back.
constexpr Duration shortest_absence_to_displace = 1min;

/// How soon a viewer should ask again for a clip that is being prepared.
constexpr Duration retry_while_preparing = 3s;

void want_prepared(State& state, ClipId id) {
  if (state.catalogue.preparing(id) && state.catalogue.want(id)) state.notices.try_emplace(server_node);
}

/// The server's own words name its files, which are no business of a viewer's.
protocol::Declined decline_unready(State& state, ClipId id, const std::string& request) {
  const std::string& name = state.catalogue[id].name;
  const auto done = state.catalogue.preparing(id);
  if (!done) return {request, fmt::format("the server cannot play the file of \"{}\"", name)};
  want_prepared(state, id);
  return {request, fmt::format("the server is preparing \"{}\", and is {:.0f}% done", name, *done * 100),
          retry_while_preparing};
}

void check_request(State& state, const Booking& booking) {
  const auto id = state.catalogue.find(booking.clip);
  if (!state.nodes.find(booking.at)) throw BadInput("there is no node \"{}\"", booking.at);
  if (!id) throw BadInput("there is no clip \"{}\"", booking.clip);
  const Clip& clip = state.tree().clip(*id);
  if (booking.delay > 0s && !clip.live)
    throw BadInput("`delay` is for live clips, and \"{}\" is not one", booking.clip);
  if (booking.from > 0s && clip.live && !booking.exact)
    throw BadInput("`from` is for stored clips, and \"{}\" is live", booking.clip);
  if (!clip.live && booking.from >= clip.length)
    throw BadInput("`from` is beyond the clip, which is {} long", to_string(clip.length));
  if (const Booking* other = state.bookings.find(booking.id);
      other != nullptr && (!other->is_over() || other->origin == Booking::Origin::file)) {
    throw Refused(Refused::Cause::duplicate, fmt::format("there is a request \"{}\" already", booking.id));
  }
  if (!state.run.start()) throw Refused(Refused::Cause::not_ready, "the run has not begun");
  if (!state.catalogue.is_ready(*id)) {
    want_prepared(state, *id);
    const std::string& error = state.catalogue[*id].error;
    throw Refused(
        Refused::Cause::not_ready,
        error.empty() ? fmt::format("the server has not prepared \"{}\" yet", booking.clip) : error);
  }
}

void set_flow(State& state, const std::string& id, online::FlowId flow) {
  state.bookings.edit(id, [&](Booking& booking) {
    booking.flow = flow;
    booking.holdings = {};
    booking.state = Booking::State::admitted;
  });
  state.resend(state.flows[flow]);
  state.run.note_admissions(1);
  state.run.note_plan_changed();
}

void set_failed(State& state, const std::string& id, const std::string& why, ClusterTime now) {
  state.bookings.edit(id, [&](Booking& booking) {
    booking.state = Booking::State::failed;
    booking.error = why;
    booking.ended_at = now;
  });
}

/// Nobody knows whether the unbooked viewers of a relay that is out of touch are still there. They give way,
/// a relay at a time, to a request that fits only without them.
std::optional<online::FlowId> admit_in_place_of_absent_viewers(State& state,
                                                               const online::ViewerRequest& request,
                                                               ClusterTime now) {
  const auto& unbooked = state.bookings.index().unbooked_by_node;
  std::vector<std::string> relays;
  for (const auto& [since, node] : state.nodes.absent()) {
    if (now < since + shortest_absence_to_displace) break;
    if (node == server_node || state.tree().branch_of(node) != state.tree().branch_of(request.node)) continue;
    const std::string& name = state.nodes[node].name;
    if (const auto first = unbooked.from(name); first != unbooked.end() && first->second->at == name)
      relays.push_back(name);
  }
  const auto try_without = [&](std::span<const std::string> names) -> std::optional<online::FlowId> {
    Transaction transaction(state);
    for (const std::string& name : names) {
      for (const std::string& id : unbooked.ids(name)) {
        if (state.bookings[id].flow != 0) cancel(state, id, now);
      }
      const auto outcome = online::admit(state.flows, request, now);
      if (transaction.keep_if(std::holds_alternative<online::FlowId>(outcome)))
        return std::get<online::FlowId>(outcome);
    }
    return std::nullopt;
  };
  for (const std::string& relay : relays) {
    if (const auto flow = try_without({&relay, 1})) return flow;
  }
  return relays.size() > 1 ? try_without(relays) : std::nullopt;
}

std::optional<Misfit> admit_one(State& state, const std::string& id, ClusterTime now) {
  const Booking& booking = state.bookings[id];
  const ClipId clip_id = state.catalogue.id_of(booking.clip);
  const bool ready = state.catalogue.is_ready(clip_id);
  // One whose clip is bad stays pending, since the file may yet be mended.
  const std::string error = ready ? "" : state.catalogue[clip_id].error;
  if (const ClusterTime start = start_in_run(booking, *state.run.start());
      start != booking.start || error != booking.error) {
    state.bookings.edit(id, [&](Booking& edited) {
      edited.start = start;
      edited.error = error;
    });
  }
  if (!ready) return std::nullopt;

  const online::ViewerRequest request = request_of(state, booking, now);
  const Clip& clip = state.tree().clip(clip_id);
  if (!clip.live && request.from + std::max<Duration>(now - request.time, 0s) >= clip.length) {
    set_failed(state, id, "its time is over", now);
    return std::nullopt;
  }
  const auto shared = shared_flow(state, booking, request);
  auto outcome = shared ? *shared : online::admit(state.flows, request, now);
  if (const auto* shortage = std::get_if<online::Shortage>(&outcome)) {
    const auto flow = shortage->kind == online::Shortage::Kind::down
                          ? std::nullopt
                          : admit_in_place_of_absent_viewers(state, request, now);
    if (!flow) return Misfit{id, request, *shortage};
    log::warn("viewers at a relay that is out of touch were given up to make room for \"{}\"", id);
    outcome = *flow;
  }
  set_flow(state, id, std::get<online::FlowId>(outcome));
  return std::nullopt;
}

/// Takes those that it admits off the list.
void admit_by_plan(State& state, const online::Subproblem& solved, std::vector<Misfit>& misfits,
                   ClusterTime now) {
  const auto is_planned = [&](const Misfit& misfit) { return includes(solved, misfit.request); };
  if (std::ranges::none_of(misfits, is_planned)) return;
  Transaction transaction(state);
  for (const Misfit& misfit : misfits) {
    if (!is_planned(misfit)) continue;
    const auto shared = shared_flow(state, state.bookings[misfit.id], misfit.request);
    set_flow(state, misfit.id, shared ? *shared : add_viewer(state.flows, misfit.request, now));
  }
  if (transaction.keep_if(adopt_replanning(state.flows, solved, now))) std::erase_if(misfits, is_planned);
}

/// The former request, if there is one, ends only if the booking fits without it.
std::optional<Misfit> book_in_place_of(State& state, const Booking& booking, const std::string& former_id,
                                       ClusterTime now) {
  const Booking* former = state.bookings.find(former_id);
  if (former == nullptr || former->origin != booking.origin || former->at != booking.at)
    return try_to_book(state, booking, now);
  auto viewing = viewing_of(state, *former, now);
  Transaction transaction(state);
  release(state, former_id, Booking::State::pending, now);
  auto misfit = try_to_book(state, booking, now);
  if (!transaction.keep_if(!misfit)) return misfit;
  cancel(state, former_id, now);
  if (viewing) state.audience.add(std::move(*viewing));
  return std::nullopt;
}

}  // namespace

std::optional<Viewing> viewing_of(const State& state, const Booking& booking, ClusterTime now) {
  const auto clip = state.catalogue.find(booking.clip);
  if (booking.state != Booking::State::admitted || now <= booking.start || !clip ||
      !state.catalogue[*clip].info)
    return std::nullopt;
  const Duration rest = state.catalogue[*clip].info->profile.length - booking.from;
  return Viewing{booking.start, booking.at, booking.clip, booking.from, std::min(now - booking.start, rest)};
}

ClusterTime start_in_run(const Booking& booking, ClusterTime run_start) {
  return booking.offset ? run_start + *booking.offset : booking.start;
}

online::ViewerRequest request_of(const State& state, const Booking& booking, ClusterTime now) {
  const ClipId id = state.catalogue.id_of(booking.clip);
  const ClipRecord& clip = state.catalogue[id];
  online::ViewerRequest request{
      state.nodes.id_of(booking.at), id, booking.start, booking.from,
      booking.origin == Booking::Origin::file || booking.start > now + shortest_notice};
  if (clip.live) {
    request.from = booking.start.time_since_epoch() - booking.delay;
  } else if (clip.info && !booking.exact) {
    request.from = protocol::seek_point_for(clip.info->seek_points, booking.from);
  }
  if (!clip.live) request.holdings = holdings_for(state, request.node, id, booking.holdings);
  request.fetched = booking.rewound;
  return request;
}

std::optional<online::FlowId> shared_flow(const State& state, const Booking& booking,
                                          const online::ViewerRequest& request) {
  if (booking.to.empty()) return std::nullopt;
  const ClusterTime start = request.time - request.from;
  const auto key = [&](ClusterTime time) {
    return Bookings::Push{booking.at, booking.to, booking.clip, booking.delay, time};
  };
  const auto& pushes = state.bookings.index().admitted_pushes;
  for (auto other = pushes.from(key(start)); other != pushes.end() && other->first.first <= key(request.time);
       ++other) {
    const online::FlowId id = other->second->flow;
    if (state.flows.has(id) && state.flows[id].start == start && state.flows[id].from <= request.from)
      return id;
  }
  return std::nullopt;
}

std::vector<Misfit> admit_pending(State& state, std::vector<std::string> ids, ClusterTime now,
                                  Replanning replanning) {
  std::vector<Misfit> misfits;
  if (!state.run.start()) return misfits;
  std::vector<std::pair<ClusterTime, std::string>> order;
  for (std::string& id : ids) {
    const Booking* booking = state.bookings.find(id);
    if (booking != nullptr && booking->state == Booking::State::pending)
      order.emplace_back(start_in_run(*booking, *state.run.start()), std::move(id));
  }
  std::ranges::sort(order);
  order.erase(std::unique(order.begin(), order.end()), order.end());
  for (const auto& [start, id] : order) {
    if (auto misfit = admit_one(state, id, now)) misfits.push_back(std::move(*misfit));
  }
  for (const online::Subproblem& solved : replanning) admit_by_plan(state, solved, misfits, now);
  return misfits;
}

std::optional<Misfit> try_to_book(State& state, const Booking& booking, ClusterTime now,
                                  Replanning replanning) {
  check_request(state, booking);
  Transaction transaction(state);
  const Booking& kept = state.bookings.put(booking);
  std::vector<Misfit> misfits = admit_pending(state, {booking.id}, now, replanning);
  if (!misfits.empty()) return std::move(misfits.front());
  if (kept.state == Booking::State::failed) {
    throw BadInput("the request would be over already: it began {} ago{}, and the clip is {} long",
                   to_string(std::chrono::floor<std::chrono::seconds>(now - kept.start)),
                   booking.offset ? " (an offset counts from the start of the run, and +5min from now)" : "",
                   to_string(state.tree().clip(state.catalogue.id_of(booking.clip)).length));
  }
  transaction.keep();
  return std::nullopt;
}

std::vector<online::Subproblem> replanning_for(const State& state, std::span<const Misfit> misfits,
                                               ClusterTime now) {
  std::vector<online::ViewerRequest> requests;
  for (const Misfit& misfit : misfits) requests.push_back(misfit.request);
  return prepare_replanning(state.flows, requests, state.topology->objective, now);
}

Refused refuse(State& state, const Booking& booking, const Misfit& misfit, ClusterTime now) {
  state.run.note_refusal(booking, misfit.shortage, now);
  Refused refused(Refused::Cause::capacity, misfit.shortage.message);
  refused.shortage = misfit.shortage;
  if (misfit.shortage.kind != online::Shortage::Kind::down)
    refused.earliest = earliest_admission(state.flows, misfit.request, now);
  return refused;
}

void fail(State& state, const Misfit& misfit, ClusterTime now) {
  state.run.note_refusal(state.bookings[misfit.id], misfit.shortage, now);
  set_failed(state, misfit.id, misfit.shortage.message, now);
  log::error("request \"{}\" does not fit: {}", misfit.id, misfit.shortage.message);
}

void confirm(State& state, const std::string& id) {
  if (state.bookings.find(id) == nullptr) return;
  state.bookings.edit(id, [](Booking& booking) { booking.provisional = false; });
  if (const online::FlowId flow = state.bookings[id].flow; state.flows.has(flow))
    state.resend(state.flows[flow]);
}

std::optional<protocol::Declined> admit_viewer(State& state, NodeId node, const protocol::Admit& admit,
                                               ClusterTime now) {
  const protocol::PlayRequest& play = admit.wish;
  try {
    const auto clip = state.catalogue.find(play.clip);
    if (const Duration longest =
            std::max(longest_unbooked_delay, clip ? state.catalogue[*clip].keep + 30min : 0s);
        play.delay > longest)
      throw BadInput("a delay of more than {} must be booked", to_string(longest));
    if (play.delay < 0s || play.position < 0s) throw BadInput("the wish lies in the future");
    if (clip && !state.catalogue.is_ready(*clip)) return decline_unready(state, *clip, admit.request);
    if (clip && state.catalogue[*clip].source.empty())
      throw BadInput("clip \"{}\" is for planning only", play.clip);
    const Booking booking{.id = admit.request,
                          .origin = Booking::Origin::viewer,
                          .at = state.nodes[node].name,
                          .clip = play.clip,
                          .start = now,
                          .from = play.position,
                          .exact = play.exact,
                          .delay = play.delay,
                          .holdings = admit.holdings};
    const auto misfit = book_in_place_of(state, booking, admit.replaces, now);
    if (!misfit) return std::nullopt;
    const Refused refused = refuse(state, booking, *misfit, now);
    if (!refused.earliest) return protocol::Declined{admit.request, refused.what()};
    const Duration wait = *refused.earliest - now;
    return protocol::Declined{admit.request,
                              fmt::format("{}; the earliest start is in {}", refused.what(),
                                          to_string(std::chrono::ceil<std::chrono::seconds>(wait))),
                              wait};
  } catch (const Failure& error) {
    return protocol::Declined{admit.request, error.what()};
  }
}

std::optional<protocol::Declined> rewind_viewer(State& state, NodeId node, const protocol::Rewind& rewind,
                                                ClusterTime now) {
  const Booking* booking = state.bookings.find(rewind.request);
  if (booking == nullptr || booking->at != state.nodes[node].name || !state.flows.has(booking->flow) ||
      !booking->to.empty())
    return protocol::Declined{rewind.request, "it is not playing here"};
  const online::Flow& flow = state.flows[booking->flow];
  if (flow.until >= forever || rewind.position < 0s || rewind.position >= flow.until)
    return protocol::Declined{rewind.request, "its clip has no such position"};

  log::info("request {} has lost packets, and asks to go back to {}", rewind.request,
            to_string(rewind.position));
  distrust_rings(state.flows, flow.id, now);
  Transaction transaction(state);
  release(state, rewind.request, Booking::State::pending, now);
  state.bookings.edit(rewind.request, [&](Booking& moved) {
    moved.offset.reset();
    moved.start = now;
    moved.from = rewind.position;
    moved.exact = moved.rewound = true;
  });
  const std::vector<Misfit> misfits = admit_pending(state, {rewind.request}, now);
  if (transaction.keep_if(booking->state == Booking::State::admitted)) return std::nullopt;
  return protocol::Declined{rewind.request,
                            misfits.empty() ? "its clip is not ready" : misfits.front().shortage.message};
}

bool cancel(State& state, const std::string& id, ClusterTime now) {
  const Booking* booking = state.bookings.find(id);
  if (booking == nullptr || booking->state == Booking::State::cancelled) return false;
  release(state, id, Booking::State::cancelled, now);
  if (booking->origin != Booking::Origin::file) state.bookings.erase(id);
  return true;
}

void release(State& state, const std::string& id, Booking::State next, ClusterTime now) {
  if (auto viewing = viewing_of(state, state.bookings[id], now); viewing && next != Booking::State::pending)
    state.audience.add(std::move(*viewing));
  online::FlowId flow = 0;
  state.bookings.edit(id, [&](Booking& booking) {
    flow = std::exchange(booking.flow, 0);
    booking.state = next;
    booking.ended_at = now;
  });
  if (!state.flows.has(flow)) return;
  state.resend(state.flows[flow]);
  if (state.bookings.on_flow(flow).empty()) leave(state.flows, flow, now);
  state.run.note_plan_changed();
}

}  // namespace dmcast::planner::state
