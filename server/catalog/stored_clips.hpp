#pragma once

#include <map>
#include <unordered_map>

#include "server/catalog/entry_watch.hpp"
#include "server/catalog/host.hpp"

namespace dmcast::server::catalog {

/// The clips that come from files. A file is first looked at, which takes a stat call. Only if it is new or
/// has changed is its cache entry checked, and only if that is of no use is the file prepared. Each of the
/// three has threads of its own, so that none waits for another.
class StoredClips {
 public:
  StoredClips(const Host& host, cache::ClipCache cache, std::filesystem::path program);
  StoredClips(const StoredClips&) = delete;
  StoredClips& operator=(const StoredClips&) = delete;
  ~StoredClips();

  /// Adds a clip or changes it. Work on a file that stays the same goes on.
  void set(const protocol::ClipEntry& entry, std::filesystem::path file, std::size_t payload_size);
  void remove(const std::string& name);
  /// Finds the files that have changed.
  void look_again();
  /// Has the clip with this key prepared again, if it was evicted.
  void want(const std::string& key);

 private:
  using Prepared = std::shared_ptr<const cache::PreparedClip>;

  /// All that the other threads know of a clip. Its token tells whether their result is still wanted.
  struct Job {
    std::string name;
    std::filesystem::path file;
    std::size_t payload_size = 0;
    std::string stamp;  ///< The file's, as work last began on it. Empty if the next look is to begin anew.
    std::stop_token stop;
  };
  struct Clip {
    protocol::ClipEntry entry;
    Job job;
    std::stop_source stop;
    std::string newest_key;
    /// What the node holds: the version that the planner knows, and the newest. Null if it was evicted.
    std::map<std::string, Prepared> versions;
  };

  void restart(Clip& clip, std::string stamp = "");
  void look(std::vector<Job> jobs);
  void check(const Job& job);
  void prepare(const Job& job);
  void publish(const Job& job, const Prepared& prepared);
  void fail(const Job& job, const std::string& error, bool try_again);
  void lose(const std::string& key, const Prepared& prepared);
  void withdraw(Clip& clip, const std::function<bool(const std::string& key)>& is_unwanted);
  cache::PrepareOptions options_for(const Job& job);

  const Host& host_;
  const cache::ClipCache cache_;
  const std::filesystem::path program_;
  std::map<std::string, Clip> clips_;
  std::unordered_map<std::string, Clip*> by_key_;
  EntryWatch watch_;
  io::Worker pagers_;
  io::Worker preparers_;
  io::Worker checkers_;
  io::Worker looker_;
};

}  // namespace dmcast::server::catalog
