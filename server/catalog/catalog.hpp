#pragma once

#include "server/catalog/library_clips.hpp"
#include "server/catalog/live_clips.hpp"
#include "server/catalog/stored_clips.hpp"

namespace dmcast::server::catalog {

/// What makes a node the server: it supplies the clips that the planner names and those of the library, and
/// reports on each.
class Catalog {
 public:
  /// Relative file names count from `media_folder`, or from the topology's folder if that is empty.
  /// `program` is dmcast-server, which prepares each file in a process of its own.
  Catalog(Host host, cache::ClipCache cache, std::filesystem::path media_folder,
          std::filesystem::path program);

  /// Takes a whole configuration or a delta, in time proportional to its size.
  void configure(const protocol::Configuration& configuration);

 private:
  void remove(const std::string& name);
  void remove_unused_attachments();

  Host host_;
  std::filesystem::path media_folder_;
  std::filesystem::path cache_folder_;
  std::map<std::string, protocol::ClipEntry> entries_;  ///< But for the library's.
  std::size_t payload_size_ = 0;
  std::uint64_t reloads_ = 0;
  StoredClips stored_;
  LiveClips live_;
  LibraryClips library_;
  io::Timer cleaning_timer_;
  io::Worker cleaner_;
};

}  // namespace dmcast::server::catalog
