#include "server/catalog/preparer.hpp"

#include "common/base/program.hpp"

namespace dmcast::server::catalog {

Preparer::Preparer(io::Loop& loop, cache::ClipCache cache) : loop_(loop), cache_(std::move(cache)) {
  for (std::jthread& worker : workers_)
    worker = std::jthread([this](const std::stop_token& stop) { work(stop); });
}

void Preparer::prepare(std::filesystem::path file, std::size_t payload_size, OnDone on_done) {
  const std::lock_guard lock(mutex_);
  jobs_.push_back({std::move(file), payload_size, std::move(on_done)});
  job_added_.notify_one();
}

void Preparer::work(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  while (job_added_.wait(lock, stop, [&] { return !jobs_.empty(); }) && !stop.stop_requested()) {
    const Job job = std::move(jobs_.front());
    jobs_.pop_front();
    lock.unlock();
    try {
      auto clip = cache_.open(
          job.file,
          {.payload_size = job.payload_size, .stop = stop, .worker = sibling_program("dmcast-server")});
      loop_.post([job, clip = std::move(clip)] { job.on_done(clip, ""); });
    } catch (const std::exception& error) {
      loop_.post([job, error = std::string(error.what())] { job.on_done(nullptr, error); });
    }
    lock.lock();
  }
}

}  // namespace dmcast::server::catalog
