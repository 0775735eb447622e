#pragma once

#include "common/io/worker.hpp"
#include "server/catalog/cache/clip_cache.hpp"

namespace dmcast::server::catalog {

/// Watches the cache entries that are open, away from the loop. Those that are being read are marked as used,
/// so that others are evicted first.
class EntryWatch {
 public:
  using Clip = std::shared_ptr<const cache::PreparedClip>;
  /// Told once, on the loop, of a clip that is broken, or whose entry is gone and that nobody is reading, or
  /// that is to be closed.
  using OnLost = std::function<void(const std::string& key, const Clip& clip)>;

  EntryWatch(io::Loop& loop, cache::ClipCache cache, OnLost on_lost);

  /// Holds on to a clip until it is lost or all others have let it go. It is thus closed away from the loop,
  /// which takes long if that frees its disk space.
  void add(std::string key, Clip clip, Duration close_if_unread_for = forever);

 private:
  struct Watched {
    std::string key;
    Clip clip;
    bool gone = false;
    Duration close_if_unread_for = forever;
    Duration opened = monotonic_now();
    bool told = false;
  };

  io::Callback sweep();

  OnLost on_lost_;
  // These four belong to the worker's thread.
  cache::ClipCache cache_;
  std::vector<Watched> watched_;
  std::filesystem::file_time_type folder_changed_;
  int sweeps_to_look_ = 0;

  io::Timer timer_;
  io::Worker worker_;
};

}  // namespace dmcast::server::catalog
