#pragma once

#include "planner/daemon/offload.hpp"
#include "planner/daemon/store.hpp"
#include "planner/state/state.hpp"

namespace dmcast::planner::daemon {

/// Writes changed records on a thread of its own, one batch at a time. What fails is tried again.
class StoreWriter {
 public:
  /// Somebody who promises nothing until a batch is safe from a power cut.
  struct Waiter {
    Done done;
    /// A booking to be stored as cancelled, which it is not yet. `done` runs before the next batch is made.
    std::string cancelling;
  };

  StoreWriter(io::Loop& loop, Store& store, const state::State& state);

  void write(state::RecordKeys keys, std::optional<Waiter> waiter = std::nullopt);
  /// Blocks until all is written, for a planner that is starting or stopping. Throws Failure.
  void flush(state::RecordKeys keys);

  /// Why the last batch failed; empty if it did not.
  const std::string& error() const { return error_; }

 private:
  void write_next();
  void finish(std::future<void>& result, const std::vector<Waiter>& waiters);

  Store& store_;
  const state::State& state_;
  state::RecordKeys waiting_;
  std::vector<Waiter> waiters_;
  std::optional<state::RecordKeys> being_written_;
  std::string error_;
  io::Timer retry_;
  io::Worker worker_;
};

}  // namespace dmcast::planner::daemon
