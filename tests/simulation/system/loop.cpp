#include "common/base/error.hpp"
#include "common/io/worker.hpp"
#include "tests/simulation/system/sockets.hpp"

namespace dmcast::io {

using test::Simulator;

Loop::Loop() : state_(std::make_unique<State>(State{Simulator::get().current()})) {}
Loop::~Loop() = default;

void Loop::run() {
  throw Failure("the simulator runs every loop");
}

void Loop::stop() {}

void Loop::post(Callback callback) {
  Simulator::get().after(0s, state_->program, std::move(callback));
}

struct Timer::State : std::enable_shared_from_this<State> {
  State(Loop& loop, Callback callback) : program(loop.state().program), on_time(std::move(callback)) {}

  void start(Duration delay, bool repeats) {
    // Never early by the host's own clock, which may run slow.
    const Duration true_delay =
        delay > 0s ? from_seconds(to_seconds(delay) / (1 + program->host.drift)) + 1us : 0s;
    Simulator::get().after(true_delay, program, [self = shared_from_this(), mine = ++round, delay, repeats] {
      if (self->round != mine) return;
      if (repeats) self->start(delay, true);
      self->on_time();
    });
  }

  test::ProgramPtr program;
  Callback on_time;
  std::uint64_t round = 0;
};

Timer::Timer(Loop& loop, Callback on_time) : state_(std::make_shared<State>(loop, std::move(on_time))) {}

Timer::~Timer() {
  cancel();
}

void Timer::after(Duration delay) {
  if (delay < 24h * 365) return state_->start(delay, false);
  cancel();
}

void Timer::every(Duration interval) {
  state_->start(interval, true);
}

void Timer::cancel() {
  ++state_->round;
}

struct ReadWatch::State {
  int fd;
};

ReadWatch::ReadWatch(Loop& /*loop*/, int fd, Callback on_readable)
    : state_(std::make_shared<State>(State{fd})) {
  Simulator::get().sockets().bound.at(fd).on_readable = std::move(on_readable);
}

ReadWatch::~ReadWatch() {
  Simulator::get().sockets().bound.at(state_->fd).on_readable = {};
}

// NOLINTNEXTLINE(performance-unnecessary-value-param)
SignalWatch::SignalWatch(Loop& /*loop*/, std::initializer_list<int> /*signals*/, Callback /*on_signal*/) {}
SignalWatch::~SignalWatch() = default;

/// A job takes a millisecond.
struct Worker::State {
  void run_next() {
    const Job job = std::move(jobs.front());
    jobs.pop_front();
    if (const Callback done = job()) done();
  }

  test::ProgramPtr program;
  std::deque<Job> jobs;
};

Worker::Worker(Loop& loop, std::size_t /*threads*/)
    : state_(std::make_shared<State>(State{loop.state().program})) {}
Worker::~Worker() = default;

void Worker::run(Job job) {
  state_->jobs.push_back(std::move(job));
  Simulator::get().after(1ms, state_->program, [weak = std::weak_ptr(state_)] {
    if (const auto state = weak.lock(); state && !state->jobs.empty()) state->run_next();
  });
}

void Worker::wait() {
  for (const Job& job : std::exchange(state_->jobs, {})) {
    if (!state_->program->alive) return;
    if (Callback done = job()) run([done = std::move(done)] { return done; });
  }
}

struct LoopThread::State {};
LoopThread::LoopThread(Loop& /*loop*/) {}
LoopThread::~LoopThread() = default;

}  // namespace dmcast::io
