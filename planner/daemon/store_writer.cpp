#include "planner/daemon/store_writer.hpp"

#include "common/base/log.hpp"
#include "planner/state/changes.hpp"

namespace dmcast::planner::daemon {

StoreWriter::StoreWriter(io::Loop& loop, Store& store, const state::State& state)
    : store_(store), state_(state), retry_(loop, [this] { write_next(); }), worker_(loop) {}

void StoreWriter::write(state::RecordKeys keys, std::optional<Waiter> waiter) {
  waiting_.merge(std::move(keys));
  if (waiter) waiters_.push_back(std::move(*waiter));
  if (error_.empty() || waiter) write_next();
}

void StoreWriter::write_next() {
  if (being_written_ || (waiting_.empty() && waiters_.empty())) return;
  state::RecordKeys& keys = being_written_.emplace(std::exchange(waiting_, {}));
  std::vector<Waiter> waiters = std::exchange(waiters_, {});
  const bool durable = !waiters.empty();
  keys.run = keys.run || durable;  // so that there is something for the disk to refuse
  state::RecordBatch batch = batch_of(state_, keys);
  for (const Waiter& waiter : waiters) {
    const state::Booking* booking = state_.bookings.find(waiter.cancelling);
    if (booking == nullptr) continue;
    keys.bookings.insert(booking->id);
    batch.bookings.emplace_back(booking->id, *booking).second->state = state::Booking::State::cancelled;
  }
  offload(
      worker_, [&store = store_, batch = std::move(batch), durable] { store.write(batch, durable); },
      [this, waiters = std::move(waiters)](std::future<void>& result) { finish(result, waiters); });
}

void StoreWriter::finish(std::future<void>& result, const std::vector<Waiter>& waiters) {
  constexpr Duration retry_after = 2s;
  std::exception_ptr failure;
  try {
    result.get();
    if (!std::exchange(error_, "").empty()) log::info("the state is being stored again");
  } catch (const Failure& error) {
    failure = std::current_exception();
    if (std::exchange(error_, error.what()).empty())
      log::error("{}; streams go on, but bookings, cancellations and reloads are refused", error_);
    if (being_written_) waiting_.merge(std::move(*being_written_));
    retry_.after(retry_after);
  }
  for (const Waiter& waiter : waiters) waiter.done(failure);
  being_written_.reset();
  if (error_.empty() || !waiters_.empty()) write_next();
}

void StoreWriter::flush(state::RecordKeys keys) {
  waiting_.merge(std::move(keys));
  worker_.wait();
  if (being_written_) waiting_.merge(*being_written_);  // whether it got there is not known yet
  store_.write(batch_of(state_, waiting_), true);
  waiting_ = {};
}

}  // namespace dmcast::planner::daemon
