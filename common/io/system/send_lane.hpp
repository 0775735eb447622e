#pragma once

#include <semaphore.h>

#include <thread>

#include "common/io/system/send_batch.hpp"

namespace dmcast::io {

/// A batch, and a thread that can send it while its owner sends another.
///
/// Nearly all of a relay's time is spent inside sendmmsg, so only that call is spread over threads. The
/// owner does not touch the batch between begin() and join(), so it needs no lock.
class SendLane {
 public:
  SendLane(int socket, int family, bool segment) : batch(socket, family, segment) {
    ::sem_init(&work_, 0, 0);
    ::sem_init(&done_, 0, 0);
  }
  SendLane(const SendLane&) = delete;
  SendLane& operator=(const SendLane&) = delete;
  ~SendLane() {
    if (thread_.request_stop()) {
      ::sem_post(&work_);
      thread_.join();
    }
    ::sem_destroy(&work_);
    ::sem_destroy(&done_);
  }

  void begin() {
    if (!thread_.joinable()) thread_ = std::jthread([this](const std::stop_token& stop) { work(stop); });
    busy_ = true;
    ::sem_post(&work_);
  }

  void join() {
    if (busy_) wait(done_);
    busy_ = false;
  }

  bool busy() const { return busy_; }

  SendBatch batch;

 private:
  static void wait(sem_t& semaphore) {
    while (::sem_wait(&semaphore) != 0) continue;  // interrupted by a signal
  }

  void work(const std::stop_token& stop) {
    for (wait(work_); !stop.stop_requested(); wait(work_)) {
      batch.send();
      ::sem_post(&done_);
    }
  }

  sem_t work_{};
  sem_t done_{};
  bool busy_ = false;
  std::jthread thread_;
};

}  // namespace dmcast::io
