#pragma once

#include <mutex>
#include <set>

#include "server/catalog/cache/clip_cache.hpp"

namespace dmcast::server::catalog::cache {

/// A digest of stretches from all over a file. With its size and its modification time, that tells whether
/// it is one that was seen under another name. Throws Failure.
std::string fingerprint_of(const std::filesystem::path& file);

/// Finds the entry for a file that has been renamed, moved, copied or given other permissions since it was
/// prepared. Any thread may use it.
class RenameFinder {
 public:
  explicit RenameFinder(std::filesystem::path folder) : folder_(std::move(folder)) {}

  void note(const Summary& summary);
  /// Makes such an entry that of `source`, whose stamp is given. Nothing if there is none.
  std::optional<Summary> adopt(const std::filesystem::path& source, const std::string& stamp,
                               const PrepareOptions& options);

 private:
  std::optional<Summary> find(const std::string& key, const std::filesystem::path& own_entry);

  const std::filesystem::path folder_;
  std::mutex mutex_;
  bool has_read_folder_ = false;
  /// Entries, each after what must be equal for it to be taken. Some may be out of date.
  std::set<std::pair<std::string, std::string>> entries_;
};

}  // namespace dmcast::server::catalog::cache
