#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "common/io/loop.hpp"
#include "server/catalog/cache/clip_cache.hpp"

namespace dmcast::server::catalog {

/// Prepares files in the background, two at a time, so that one long transcoding holds up no other clip.
class Preparer {
 public:
  /// Called on the loop, with either the clip or the reason why there is none.
  using OnDone =
      std::function<void(std::shared_ptr<const cache::PreparedClip> clip, const std::string& error)>;

  Preparer(io::Loop& loop, cache::ClipCache cache);

  void prepare(std::filesystem::path file, std::size_t payload_size, OnDone on_done);

 private:
  struct Job {
    std::filesystem::path file;
    std::size_t payload_size = 0;
    OnDone on_done;
  };

  void work(const std::stop_token& stop);

  io::Loop& loop_;
  cache::ClipCache cache_;
  std::mutex mutex_;
  std::condition_variable_any job_added_;
  std::deque<Job> jobs_;
  std::array<std::jthread, 2> workers_;
};

}  // namespace dmcast::server::catalog
