#include "planner/daemon/planner.hpp"

#include "common/base/log.hpp"
#include "planner/daemon/outages.hpp"
#include "planner/state/events.hpp"

namespace dmcast::planner::daemon {
namespace {

/// By when a node that was running would have dialled again.
constexpr Duration time_to_hear_the_clock = 4s;

state::State stored_state(Store& store, ClusterTime now) {
  state::Records records = store.load();
  try {
    return {std::move(records), now};
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    throw DamagedStore("the stored state", error.what());
  }
}

}  // namespace

Planner::Planner(io::Loop& loop, Options options, std::unique_ptr<Store> store)
    : options_(std::move(options)),
      store_(std::move(store)),
      state_(stored_state(*store_, now())),
      tick_timer_(loop, [this] { tick(); }),
      commit_timer_(loop, [this] { commit(); }),
      writer_(loop, *store_, state_),
      solver_(loop),
      reloader_(loop, *this) {
  if (options_.new_run) end_run(state_);
  reloader_.load_first();
  clock_settled_ = !state_.run.start();
  if (const auto start = state_.run.start()) {
    log::info("taking up the run that began at {}; --new-run would start the file's requests afresh",
              to_string(moment().to_wall(*start)));
  }
  flush();
  started_ = monotonic_now();
  tick_timer_.after(0s);
}

void Planner::offer_clock(const protocol::Hello& hello) {
  if (hello.cluster != state_.run.record().cluster || std::exchange(clock_settled_, true)) return;
  // The hello took a moment to come, so the wall clock is the better guess where the two nearly agree.
  const Duration difference = hello.time - now();
  if (std::chrono::abs(difference) < 50ms) return;
  log::info("the running cluster's clock differs from this machine's by {}; following the cluster",
            to_string(difference));
  clock_.shift(difference);
  shift_clock(change(), difference, now());
}

state::State& Planner::change() {
  if (!std::exchange(commit_due_, true)) commit_timer_.after(0s);
  return state_;
}

void Planner::note_status(NodeId node, protocol::Status status) {
  explain_losses(state_, node, status, now());
  state::note_status(state_, node, std::move(status), now());
  if (has_changes(state_)) change();
}

void Planner::commit(std::optional<StoreWriter::Waiter> waiter) {
  commit_due_ = false;
  if (state_.recovery_due && clock_settled_) recover(state_, now());
  state::Changes changes = take_changes(state_, now());
  if (on_changed) on_changed(changes);
  writer_.write(std::move(changes.records), std::move(waiter));
}

void Planner::flush() {
  writer_.flush(take_changes(state_, now()).records);
}

void Planner::place_misfits(const std::vector<state::Misfit>& misfits) {
  Subproblems subproblems = replanning_for(state_, misfits, now());
  if (subproblems.empty()) {
    for (const state::Misfit& misfit : misfits) fail(change(), misfit, now());
    return;
  }
  std::vector<std::string> ids;
  ids.reserve(misfits.size());
  for (const state::Misfit& misfit : misfits) ids.push_back(misfit.id);
  const Duration time_limit = std::min(options_.solve.time_limit, Solver::short_time * std::ssize(ids));
  solver_.replan(std::move(subproblems), {.time_limit = time_limit, .all_or_none = false},
                 [this, ids](const Subproblems& solved) {
                   for (const state::Misfit& misfit : admit_pending(change(), ids, now(), solved))
                     fail(state_, misfit, now());
                 });
}

void Planner::tick() {
  if (!standing.is_active()) return tick_timer_.after(50ms);
  // Until the clock is settled, nothing can be known to be over.
  clock_settled_ = clock_settled_ || monotonic_now() > started_ + time_to_hear_the_clock;
  if (clock_settled_) state::tick(state_, now());
  if (!state_.run.start()) starter_.poll();
  commit();
  tick_timer_.after(state_.run.start() ? 500ms : 50ms);
}

}  // namespace dmcast::planner::daemon
