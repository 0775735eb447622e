#pragma once

#include <functional>
#include <initializer_list>
#include <memory>

#include "common/base/units.hpp"

/// A thin front to Boost.Asio, which keeps its headers out of the rest of the build.
/// No callback runs after its owner is destroyed, and an owner may be destroyed from its own callback.
namespace dmcast::io {

using Callback = std::function<void()>;

/// One thread's event loop.
class Loop {
 public:
  Loop();
  ~Loop();

  /// Runs callbacks until stop() is called. An exception from a callback leaves through here.
  void run();
  /// These two may be called from any thread.
  void stop();
  void post(Callback callback);

  struct State;
  State& state() { return *state_; }

 private:
  std::unique_ptr<State> state_;
};

class Timer {
 public:
  Timer(Loop& loop, Callback on_time);
  Timer(const Timer&) = delete;
  Timer& operator=(const Timer&) = delete;
  ~Timer();

  /// Each of these replaces the one before.
  void after(Duration delay);
  void every(Duration interval);
  void cancel();

 private:
  struct State;
  std::shared_ptr<State> state_;
};

/// Calls back for as long as a descriptor, which it does not own, has something to read.
class ReadWatch {
 public:
  ReadWatch(Loop& loop, int fd, Callback on_readable);
  ReadWatch(const ReadWatch&) = delete;
  ReadWatch& operator=(const ReadWatch&) = delete;
  ~ReadWatch();

 private:
  struct State;
  std::shared_ptr<State> state_;
};

class SignalWatch {
 public:
  SignalWatch(Loop& loop, std::initializer_list<int> signals, Callback on_signal);
  SignalWatch(const SignalWatch&) = delete;
  SignalWatch& operator=(const SignalWatch&) = delete;
  ~SignalWatch();

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace dmcast::io
