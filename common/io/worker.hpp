#pragma once

#include <memory>

#include "common/io/loop.hpp"

/// Threads beside a daemon's loop. A daemon starts none in any other way, so that it can be simulated.
namespace dmcast::io {

/// Does slow work away from a loop: solving, name look-ups, hashing, the disk.
class Worker {
 public:
  /// Runs on the worker's thread, and must not throw. What it returns, if anything, then runs on the loop.
  using Job = std::function<Callback()>;

  /// With one thread, jobs run in the order given.
  explicit Worker(Loop& loop, std::size_t threads = 1);
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  /// Waits for the jobs that have begun, and drops the others. Nothing more runs on the loop.
  ~Worker();

  void run(Job job);
  /// Blocks until every job given so far is done. For a daemon that is stopping.
  void wait();

 private:
  struct State;
  std::shared_ptr<State> state_;
};

/// Runs a loop on a thread of its own. Destroying it ends the loop after all that was posted to it.
class LoopThread {
 public:
  explicit LoopThread(Loop& loop);
  LoopThread(const LoopThread&) = delete;
  LoopThread& operator=(const LoopThread&) = delete;
  ~LoopThread();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace dmcast::io
