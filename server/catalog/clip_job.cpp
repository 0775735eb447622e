#include "server/catalog/clip_job.hpp"

#include "common/protocol/messages.hpp"
#include "server/catalog/cache/summarise.hpp"
#include "server/catalog/cache/summary_files.hpp"

namespace dmcast::server::catalog {
namespace {

ReadyClip described(const ClipJob& job, const std::shared_ptr<const cache::PreparedClip>& clip,
                    const cache::ClipCache& cache, const cache::PrepareOptions& options) {
  return {summarise(cache, job.source.file, clip->info().digest, job.video.companions, options),
          job.source.in_library ? nullptr : clip, clip->info()};
}

std::optional<ReadyClip> find_library_clip(const ClipJob& job, const cache::ClipCache& cache,
                                           cache::RenameFinder& renames,
                                           const cache::PrepareOptions& options) {
  const std::filesystem::path& file = job.source.file;
  std::optional<cache::Summary> summary = cache::read_summary(cache.entry_of(file, options));
  // A file that is out of reach plays as it last was.
  if (!job.video.stamp.empty()) {
    if (!summary || summary->source_stamp != job.video.stamp)
      summary = renames.adopt(file, job.video.stamp, options);
    if (summary && !is_complete(*summary, job.video.companions))
      summary = summarise(cache, file, summary->digest, job.video.companions, options);
  }
  if (!summary) return std::nullopt;
  ReadyClip ready{std::move(*summary)};
  if (protocol::clip_key(job.name, ready.summary.digest) == job.planned_key) return ready;
  ready.info = cache::read_info(ready.summary.entry, ready.summary.digest);
  return ready.info ? std::optional(std::move(ready)) : std::nullopt;
}

}  // namespace

library::VideoFile look_at(const std::filesystem::path& file, describe::CompanionCache& folders) {
  library::VideoFile video{.stamp = cache::stamp_of(file), .companions = folders.of(file)};
  std::error_code gone;
  const std::uintmax_t size = std::filesystem::file_size(file, gone);
  if (!gone) video.size = {static_cast<std::int64_t>(size)};
  return video;
}

std::optional<ReadyClip> find_clip(const ClipJob& job, const cache::ClipCache& cache,
                                   cache::RenameFinder& renames, const cache::PrepareOptions& options) {
  if (job.source.in_library) return find_library_clip(job, cache, renames, options);
  const auto clip = cache.find(job.source.file, options);
  return clip ? std::optional(described(job, clip, cache, options)) : std::nullopt;
}

ReadyClip prepare_clip(const ClipJob& job, const cache::ClipCache& cache, cache::RenameFinder& renames,
                       const cache::PrepareOptions& options) {
  ReadyClip ready = described(job, cache.open(job.source.file, options), cache, options);
  renames.note(ready.summary);
  return ready;
}

}  // namespace dmcast::server::catalog
