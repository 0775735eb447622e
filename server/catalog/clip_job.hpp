#pragma once

#include "server/catalog/cache/renames.hpp"
#include "server/catalog/library/folder_scanner.hpp"

/// The slow steps from a file to a clip. They run away from the loop, and know of the clip only its job.
namespace dmcast::server::catalog {

/// What a clip is made from.
struct ClipSource {
  std::string label;  ///< The file as the planner knows it.
  std::filesystem::path file;
  std::size_t payload_size = 0;
  protocol::Convert convert;
  bool in_library = false;

  bool operator==(const ClipSource&) const = default;
};

struct ClipJob {
  std::string name;
  ClipSource source;
  library::VideoFile video;  ///< As work last began on it.
  std::string planned_key;   ///< That of the version which the planner knows, if any.
  std::stop_token stop;      ///< Tells whether the result is still wanted.
};

struct ReadyClip {
  cache::Summary summary;
  std::shared_ptr<const cache::PreparedClip> open;  ///< Null for a library's clip.
  std::optional<protocol::ClipInfo> info;           ///< It may be absent if the planner has it.
};

/// Takes stat calls only. Throws BadInput with the cause.
library::VideoFile look_at(const std::filesystem::path& file, describe::CompanionCache& folders);

/// The clip if the cache has it. For a library's that takes no more than its summary; any other is opened,
/// and its digests are checked. Throws Failure.
std::optional<ReadyClip> find_clip(const ClipJob& job, const cache::ClipCache& cache,
                                   cache::RenameFinder& renames, const cache::PrepareOptions& options);

/// Throws BadInput if the file is at fault, and Failure otherwise.
ReadyClip prepare_clip(const ClipJob& job, const cache::ClipCache& cache, cache::RenameFinder& renames,
                       const cache::PrepareOptions& options);

}  // namespace dmcast::server::catalog
