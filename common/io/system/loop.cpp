#include "common/io/loop.hpp"

#include <utility>  // which Boost 1.74's Asio needs but does not include

// clang-format off
#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
// clang-format on

#include "common/io/system/loop_state.hpp"

namespace dmcast::io {

namespace asio = boost::asio;
using boost::system::error_code;

Loop::Loop() : state_(std::make_unique<State>()) {}
Loop::~Loop() = default;

void Loop::run() {
  const auto work = asio::make_work_guard(state_->context);
  state_->context.run();
  state_->context.restart();
}

void Loop::stop() {
  state_->context.stop();
}

void Loop::post(Callback callback) {
  asio::post(state_->context, std::move(callback));
}

struct Timer::State : std::enable_shared_from_this<State> {
  State(Loop& loop, Callback callback) : timer(loop.state().context), on_time(std::move(callback)) {}

  void start(Duration delay, bool repeats) {
    timer.expires_after(delay);
    // A wait that has completed already cannot be cancelled, so each knows whether it is the latest.
    timer.async_wait([self = shared_from_this(), mine = ++round, delay, repeats](error_code) {
      if (self->round != mine) return;
      if (repeats) self->start(delay, true);
      self->on_time();
    });
  }

  asio::steady_timer timer;
  Callback on_time;
  std::uint64_t round = 0;
};

Timer::Timer(Loop& loop, Callback on_time) : state_(std::make_shared<State>(loop, std::move(on_time))) {}

Timer::~Timer() {
  cancel();
}

void Timer::after(Duration delay) {
  state_->start(std::min<Duration>(delay, 24h * 365), false);
}

void Timer::every(Duration interval) {
  state_->start(interval, true);
}

void Timer::cancel() {
  ++state_->round;
  state_->timer.cancel();
}

struct ReadWatch::State : std::enable_shared_from_this<State> {
  State(Loop& loop, int fd, Callback callback)
      : descriptor(loop.state().context, fd), on_readable(std::move(callback)) {}

  void wait() {
    descriptor.async_wait(asio::posix::descriptor_base::wait_read, [self = shared_from_this()](error_code) {
      if (self->descriptor.is_open()) self->on_readable();
      if (self->descriptor.is_open()) self->wait();
    });
  }

  asio::posix::stream_descriptor descriptor;
  Callback on_readable;
};

ReadWatch::ReadWatch(Loop& loop, int fd, Callback on_readable)
    : state_(std::make_shared<State>(loop, fd, std::move(on_readable))) {
  state_->wait();
}

ReadWatch::~ReadWatch() {
  state_->descriptor.release();
}

struct SignalWatch::State : std::enable_shared_from_this<State> {
  State(Loop& loop, Callback callback) : signals(loop.state().context), on_signal(std::move(callback)) {}

  void wait() {
    signals.async_wait([self = shared_from_this()](error_code, int) {
      if (self->watching) self->on_signal();
      if (self->watching) self->wait();
    });
  }

  asio::signal_set signals;
  Callback on_signal;
  bool watching = true;
};

SignalWatch::SignalWatch(Loop& loop, std::initializer_list<int> signals, Callback on_signal)
    : state_(std::make_shared<State>(loop, std::move(on_signal))) {
  for (const int signal : signals) state_->signals.add(signal);
  state_->wait();
}

SignalWatch::~SignalWatch() {
  state_->watching = false;
  error_code ignored;
  state_->signals.cancel(ignored);
}

}  // namespace dmcast::io
