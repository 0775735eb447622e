#include "server/catalog/cache/summarise.hpp"

#include "common/base/log.hpp"
#include "server/catalog/cache/folder.hpp"
#include "server/catalog/cache/mapped_clip.hpp"
#include "server/catalog/cache/progress_reporter.hpp"
#include "server/catalog/cache/renames.hpp"
#include "server/catalog/cache/summary_files.hpp"
#include "server/catalog/cache/worker_process.hpp"

namespace dmcast::server::catalog::cache {
namespace {

namespace fs = std::filesystem;

std::int64_t peak_bit_rate_of(const protocol::ClipProfile& profile) {
  const auto rate = [&](std::uint64_t packets, Duration length) {
    return static_cast<std::int64_t>(static_cast<double>(8 * packets * profile.payload_size) /
                                     to_seconds(length));
  };
  std::int64_t peak = std::max(rate(profile.packets, profile.length), rate(profile.packets_within(2s), 2s));
  for (const protocol::ClipProfile::Window& window : profile.windows) {
    if (window.length >= 2s) peak = std::max(peak, rate(window.packets, window.length));
  }
  return peak;
}

/// Past the opening titles, and well before the ending.
std::vector<std::uint64_t> poster_places_of(const PreparedClip& clip) {
  const protocol::ClipInfo& info = clip.info();
  std::vector<std::uint64_t> places;
  for (const int percent : {20, 30, 45, 60}) {
    const auto packet =
        clip.at_or_after(protocol::seek_point_for(info.seek_points, info.profile.length / 100 * percent));
    if (packet) places.push_back(packet->number * info.profile.payload_size);
  }
  places.erase(std::unique(places.begin(), places.end()), places.end());
  return places;
}

}  // namespace

bool is_complete(const Summary& summary, const describe::Companions& companions) {
  return summary.companions_stamp == companions.stamp &&
         has_attachments(summary.entry.parent_path(), summary.whole.details);
}

void complete_summary(const ClipCache& cache, const fs::path& source, const describe::Companions& companions,
                      const PrepareOptions& options) {
  const fs::path entry = cache.entry_of(source, options);
  std::optional<Mapping> mapping = Mapping::open(entry);
  if (!mapping) throw Failure("its cache entry is gone");
  const Bytes entry_size{std::ssize(mapping->bytes())};
  const auto clip = std::make_shared<const MappedClip>(std::move(*mapping), InBackground());
  ProgressReporter progress(options);
  const describe::Subject subject{.source = source,
                                  .clip = entry,
                                  .clip_size = clip->entry().payloads.size(),
                                  .poster_places = poster_places_of(*clip),
                                  .origin = clip->entry().description.origin,
                                  .attach = std::bind_front(write_attachment, cache.folder()),
                                  .on_wait = [&] { progress(1); }};
  const std::optional<Summary> known = read_summary(entry);
  const bool is_known = known && known->digest == clip->info().digest;
  Summary summary = is_known ? *known
                             : Summary{.entry = entry,
                                       .digest = clip->info().digest,
                                       .entry_size = entry_size,
                                       .variant = variant_of(options.payload_size, options.convert),
                                       .source = fs::absolute(source),
                                       .source_stamp = clip->entry().description.source_stamp,
                                       .fingerprint = fingerprint_of(source)};
  if (!is_known || !has_attachments(cache.folder(), summary.own.details)) {
    summary.own = describe::describe_clip(subject);
    summary.own.details.peak_bit_rate = peak_bit_rate_of(clip->info().profile);
    if (stamp_of(source) != summary.source_stamp) throw Failure("it has changed meanwhile");
    summary.whole = summary.own;
    summary.companions_stamp.reset();
    if (!companions.files.empty()) write_summary(summary);  // in case one of them crashes this process
  }
  summary.whole = describe::with_companions(summary.own, subject, companions.files);
  summary.companions_stamp = companions.stamp;
  write_summary(summary);
}

Summary summarise(const ClipCache& cache, const fs::path& source, const std::string& digest,
                  const describe::Companions& companions, const PrepareOptions& options) {
  const fs::path entry = cache.entry_of(source, options);
  std::optional<Summary> summary = read_summary(entry);
  if (summary && summary->digest == digest && is_complete(*summary, companions)) return std::move(*summary);
  std::string error;
  try {
    if (options.worker.empty()) {
      complete_summary(cache, source, companions, options);
    } else {
      run_worker(WorkerTask::summarise, cache.folder(), cache.limit(), source, options, companions);
    }
  } catch (const Failure& failure) {
    error = failure.what();
  }
  summary = read_summary(entry);
  if (!summary || summary->digest != digest) {
    std::error_code missing;
    const auto size = static_cast<std::int64_t>(fs::file_size(entry, missing));
    summary = Summary{.entry = entry, .digest = digest, .entry_size = {missing ? 0 : size}};
  }
  if (!error.empty())
    summary->whole.notes.push_back({true, "its poster and subtitles may be missing: " + error});
  if (!options.stop.stop_requested()) {
    for (const prepare::demux::Note& note : summary->whole.notes)
      log::warn("{}: {}", log::printable(source.string()), log::printable(note.text));
  }
  return std::move(*summary);
}

}  // namespace dmcast::server::catalog::cache
