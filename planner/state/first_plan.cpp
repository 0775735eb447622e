#include "planner/state/first_plan.hpp"

#include "planner/online/recovery.hpp"

namespace dmcast::planner::state {

std::vector<std::string> awaited(const State& state, bool for_nodes, bool for_clients) {
  std::set<std::string> names;
  const auto& pending = state.bookings.index().pending_by_clip;
  for (auto entry = pending.begin(); entry != pending.end();
       entry = pending.from(entry->second->clip + '\0')) {
    const ClipId clip = state.catalogue.id_of(entry->second->clip);
    if (!state.catalogue.is_ready(clip) && state.catalogue[clip].error.empty())
      names.insert("clip " + entry->second->clip);
  }
  if (for_clients) {
    for (const auto& [key, booking] : pending) {
      const auto& status = state.nodes.health(state.nodes.id_of(booking->at)).status;
      if (booking->to.empty() && (!status || std::ranges::count(status->collectors, booking->id) == 0))
        names.insert("the client of " + booking->id);
    }
  }
  if (for_nodes && !pending.empty()) {
    for (const auto& [since, node] : state.nodes.absent()) names.insert("node " + state.nodes[node].name);
  }
  return {names.begin(), names.end()};
}

bool has_dates(const State& state) {
  return std::ranges::any_of(state.bookings.index().pending_by_clip,
                             [](const auto& entry) { return !entry.second->offset; });
}

FirstRequests first_requests(const State& state, ClusterTime start, ClusterTime now) {
  FirstRequests first{.start = start};
  std::vector<online::ViewerRequest> requests;
  for (const auto& [id, booking] : state.bookings.all()) {
    if (booking.state != Booking::State::pending) continue;
    const ClipId clip = state.catalogue.id_of(booking.clip);
    const bool live = state.catalogue[clip].live;
    const ClusterTime time = start_in_run(booking, start);
    // One that joins midway is beyond the paper's model, and is admitted after the others.
    if (!state.catalogue.is_ready(clip) || (!live && (time < now || booking.from > 0s))) continue;
    requests.push_back(
        {state.nodes.id_of(booking.at), clip, time, live ? time.time_since_epoch() - booking.delay : 0s});
    first.ids.push_back(id);
  }
  first.subproblem = make_subproblem(state.tree(), requests, state.topology->objective, now);
  return first;
}

std::vector<Misfit> begin_run(State& state, const FirstRequests& first, ClusterTime now) {
  std::vector<online::FlowId> viewers;
  for (const std::string& id : first.ids) {
    Booking booking = state.bookings[id];
    booking.start = start_in_run(booking, first.start);
    online::ViewerRequest request = request_of(state, booking, now);
    request.booked = true;
    const auto shared = shared_flow(state, booking, request);
    if (!shared) viewers.push_back(add_viewer(state.flows, request, std::min(now, request.time)));
    booking.state = Booking::State::admitted;
    booking.flow = shared ? *shared : viewers.back();
    state.resend(state.flows[booking.flow]);
    state.bookings.put(std::move(booking));
  }
  adopt_plan(state.flows, first.subproblem, viewers, now);
  state.run.note_admissions(first.ids.size());
  state.run.edit([&](RunRecord& run) {
    run.start = first.start;
    run.optimal = first.subproblem.plan.status == PlanStatus::optimal;
    run.lower_bound = first.subproblem.plan.lower_bound;
  });
  state.notice_for_all = true;
  online::recover(state.flows, now);

  std::vector<std::string> others;
  for (const auto& [key, booking] : state.bookings.index().pending_by_clip) others.push_back(booking->id);
  return admit_pending(state, std::move(others), now);
}

void end_run(State& state) {
  state.run.edit([](RunRecord& run) { run.start.reset(); });
  while (!state.flows.all().empty()) state.flows.remove(state.flows.all().begin()->first);
  for (auto next = state.bookings.all().begin(); next != state.bookings.all().end();) {
    const auto& [id, booking] = *next++;
    if (booking.origin != Booking::Origin::api || booking.is_over()) {
      state.bookings.erase(id);
      continue;
    }
    state.bookings.edit(id, [](Booking& kept) {
      kept.state = Booking::State::pending;
      kept.flow = 0;
      kept.offset.reset();
    });
  }
}

}  // namespace dmcast::planner::state
