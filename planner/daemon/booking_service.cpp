#include "planner/daemon/booking_service.hpp"

namespace dmcast::planner::daemon {
namespace {

/// With more bookings than this waiting for the solver, its plan would be out of date by the time it came.
constexpr std::size_t longest_solver_backlog = 8;

}  // namespace

void BookingService::look_up(const config::HostPort& address,
                             std::function<void(std::future<Endpoint>&)> then) {
  offload(
      look_ups_,
      [&options = planner_.options(), address] { return options.look_up(address.host, address.port); },
      std::move(then));
}

void BookingService::book(state::Booking booking, const Done& done, const Subproblems* replanning) {
  state::State& state = planner_.change();
  const ClusterTime now = planner_.now();
  booking.provisional = true;
  std::optional<state::Misfit> misfit;
  if (const auto failure = failure_of([&] {
        misfit = try_to_book(state, booking, now, replanning != nullptr ? *replanning : state::Replanning());
      }))
    return done(failure);

  if (!misfit) {
    return planner_.commit({{[this, id = booking.id, done](const std::exception_ptr& failure) {
      if (failure) {
        state::cancel(planner_.change(), id, planner_.now());
      } else {
        confirm(planner_.change(), id);
      }
      done(failure);
    }}});
  }
  const bool may_replan = replanning == nullptr && planner_.solver().backlog() < longest_solver_backlog;
  Subproblems subproblems = may_replan ? replanning_for(state, {&*misfit, 1}, now) : Subproblems();
  if (subproblems.empty()) return done(std::make_exception_ptr(refuse(state, booking, *misfit, now)));
  planner_.solver().replan(
      std::move(subproblems), {Solver::short_time},
      [this, booking, done](const Subproblems& solved) { book(booking, done, &solved); });
}

void BookingService::cancel(const std::string& id, const Done& done) {
  const Done take_effect = [this, id, done](const std::exception_ptr& failure) {
    if (!failure) state::cancel(planner_.change(), id, planner_.now());
    done(failure);
  };
  const state::Booking& booking = planner_.state().bookings[id];
  if (booking.origin != state::Booking::Origin::viewer) return planner_.commit({{take_effect, id}});
  // Nothing was promised to a player, so it can be stopped whatever state the disk is in.
  if (planner_.on_revoked) planner_.on_revoked(booking);
  take_effect(nullptr);
}

}  // namespace dmcast::planner::daemon
