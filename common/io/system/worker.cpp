#include "common/io/worker.hpp"

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>
#include <vector>

namespace dmcast::io {

struct Worker::State : std::enable_shared_from_this<State> {
  explicit State(Loop& given) : loop(given) {}

  void work(const std::stop_token& stop) {
    std::unique_lock lock(mutex);
    while (has_jobs.wait(lock, stop, [&] { return !jobs.empty(); }) && !stop.stop_requested()) {
      Job job = std::move(jobs.front());
      jobs.pop_front();
      lock.unlock();
      if (Callback done = std::exchange(job, {})()) {
        loop.post([alive = weak_from_this(), done = std::move(done)] {
          if (!alive.expired()) done();
        });
      }
      lock.lock();
      if (--unfinished == 0) has_finished.notify_all();
    }
  }

  Loop& loop;
  std::mutex mutex;
  std::condition_variable_any has_jobs;
  std::condition_variable has_finished;
  std::deque<Job> jobs;
  std::size_t unfinished = 0;
  std::vector<std::jthread> threads;
};

Worker::Worker(Loop& loop, std::size_t threads) : state_(std::make_shared<State>(loop)) {
  while (state_->threads.size() < threads)
    state_->threads.emplace_back([state = state_.get()](const std::stop_token& stop) { state->work(stop); });
}

Worker::~Worker() {
  for (std::jthread& thread : state_->threads) thread.request_stop();
  state_->threads.clear();
}

void Worker::run(Job job) {
  std::unique_lock lock(state_->mutex);
  state_->jobs.push_back(std::move(job));
  ++state_->unfinished;
  lock.unlock();
  state_->has_jobs.notify_one();
}

void Worker::wait() {
  std::unique_lock lock(state_->mutex);
  state_->has_finished.wait(lock, [&] { return state_->unfinished == 0; });
}

struct LoopThread::State {
  Loop& loop;
  std::jthread thread;
};

LoopThread::LoopThread(Loop& loop)
    : state_(std::make_unique<State>(State{loop, std::jthread([&loop] { loop.run(); })})) {}

LoopThread::~LoopThread() {
  state_->loop.post([&loop = state_->loop] { loop.stop(); });
}

}  // namespace dmcast::io
