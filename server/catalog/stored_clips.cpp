#include "server/catalog/stored_clips.hpp"

#include "common/base/log.hpp"
#include "server/catalog/cache/folder.hpp"
#include "server/catalog/cache/worker_process.hpp"
#include "server/describe/titles.hpp"

namespace dmcast::server::catalog {
namespace {

/// So that one long file holds up no other.
constexpr std::size_t checks_at_once = 2;
/// After a failure that is not the file's fault. It doubles each time.
constexpr Duration first_retry = 10s;
constexpr int most_retry_doublings = 12;
/// While more await their check, as at the start, it is unknown how full the cache is.
constexpr std::size_t most_unchecked = 16;
/// What preparing a library in the background leaves free of the cache's disk.
constexpr std::int64_t spare_disk = 256 << 20;

bool is_within_reach(const std::filesystem::path& file) {
  std::error_code ignored;
  return std::filesystem::exists(file, ignored);
}

}  // namespace

StoredClips::StoredClips(const Host& host, cache::ClipCache cache, std::filesystem::path program)
    : host_(host),
      cache_(std::move(cache)),
      program_(std::move(program)),
      renames_(cache_.folder()),
      advance_timer_(host.loop, [this] { advance(); }),
      second_timer_(host.loop,
                    [this] {
                      report_progress();
                      retry();
                      advance();
                    }),
      entries_(host, cache_, std::bind_front(&StoredClips::need, this)),
      messenger_(host.loop),
      preparers_(host.loop, PreparationQueue::most_at_once),
      checkers_(host.loop, checks_at_once),
      library_checkers_(host.loop, checks_at_once),
      looker_(host.loop) {
  second_timer_.every(1s);
  host_.warn("preparing", "it has yet to learn which files to prepare");
}

StoredClips::~StoredClips() {
  for (auto& [name, clip] : clips_) {
    clip.stop.request_stop();
    for (const std::string& key : clip.keys) entries_.remove(key);
  }
}

void StoredClips::set(const std::string& name, const ClipSource& source, const std::string& planned_key,
                      const library::VideoFile& video) {
  const auto [place, added] = clips_.try_emplace(name, Clip{.job = {.name = name}});
  Clip& clip = place->second;
  if (added) ++unchecked_;
  set_planned_key(clip, planned_key);
  if (added || clip.job.source != source) {
    clip.job.source = source;
    clip.job.video = video;
    clip.error.clear();
    if (source.in_library) return check(clip);
    restart(clip, Stage::looking);
    to_look_at_.push_back(clip.job);
  } else if (source.in_library) {
    take_video(clip, video);
  }
}

void StoredClips::remove(const std::string& name) {
  const auto found = clips_.find(name);
  if (found == clips_.end()) return;
  Clip& clip = found->second;
  restart(clip, Stage::failed);
  for (const std::string& key : clip.keys) entries_.remove(key);
  cached_.count -= clip.entry_size.count;
  // Its entry stays, in case the file was moved, but is the first to make room.
  if (clip.job.source.in_library && !clip.entry.empty()) cache::mark_unused(clip.entry);
  clips_.erase(found);
}

void StoredClips::note_planned(const std::string& name, const std::string& key, bool out_of_touch) {
  Clip& clip = clips_.at(name);
  set_planned_key(clip, key);
  if (clip.stage == Stage::ready && key != clip.newest_key && (out_of_touch || !clip.told_info))
    return check(clip);
  if (out_of_touch && clip.stage > Stage::checking) report(clip);
}

void StoredClips::set_planned_key(Clip& clip, const std::string& key) {
  clip.job.planned_key = key;
  std::erase_if(clip.keys, [&](const std::string& held) {
    if (held == key || held == clip.newest_key) return false;
    entries_.remove(held);
    return true;
  });
}

void StoredClips::look_again() {
  std::vector<ClipJob> jobs;
  for (const auto& [name, clip] : clips_) {
    if (!clip.job.source.in_library) jobs.push_back(clip.job);
  }
  look(std::move(jobs));
}

void StoredClips::set_wanted(std::vector<std::string> names) {
  is_configured_ = true;
  queue_.set_wanted(std::move(names));
  advance();
}

void StoredClips::add_attachments_to(std::set<protocol::AttachmentId>& ids) const {
  for (const auto& [name, clip] : clips_)
    std::ranges::move(cache::attachments_of(clip.description.details), std::inserter(ids, ids.end()));
}

void StoredClips::restart(Clip& clip, Stage stage) {
  std::exchange(clip.stop, {}).request_stop();
  clip.job.stop = clip.stop.get_token();
  queue_.remove(clip.job.name);
  set_stage(clip, stage);
}

void StoredClips::set_stage(Clip& clip, Stage stage) {
  if (clip.stage <= Stage::checking) --unchecked_;
  if (stage <= Stage::checking) ++unchecked_;
  clip.stage = stage;
  if (!std::exchange(advance_is_due_, true)) advance_timer_.after(0s);
}

void StoredClips::take_video(Clip& clip, const library::VideoFile& video) {
  const bool same_file = video.stamp == clip.job.video.stamp;
  if (same_file && video.companions == clip.job.video.companions) return;
  clip.job.video = video;
  if (!same_file) clip.failures = 0;
  // New subtitles are no reason to begin a long preparation again; publish() sees that they have come.
  if (!same_file || clip.stage == Stage::ready) check(clip);
}

void StoredClips::look(std::vector<ClipJob> jobs) {
  if (jobs.empty()) return;
  looker_.run([this, jobs = std::move(jobs)]() -> io::Callback {
    describe::CompanionCache folders;
    std::vector<io::Callback> changes;
    for (const ClipJob& job : jobs) {
      if (job.stop.stop_requested()) continue;
      try {
        library::VideoFile video = look_at(job.source.file, folders);
        if (video.stamp == job.video.stamp && video.companions == job.video.companions) continue;
        changes.emplace_back([this, job, video = std::move(video)] {
          if (!job.stop.stop_requested()) take_video(clips_.at(job.name), video);
        });
      } catch (const std::exception& error) {
        const std::string text =
            fmt::format("{}: {}", log::printable(job.source.file.string()), error.what());
        changes.emplace_back([this, job, text] { fail(job, text, true); });
      }
    }
    return [changes = std::move(changes)] {
      for (const io::Callback& change : changes) change();
    };
  });
}

void StoredClips::check(Clip& clip) {
  restart(clip, Stage::checking);
  (clip.job.source.in_library ? library_checkers_ : checkers_).run([this, job = clip.job]() -> io::Callback {
    if (job.stop.stop_requested()) return {};
    if (!job.source.in_library) cache::lower_priority();
    try {
      if (auto ready = find_clip(job, cache_, renames_, options_for(job)))
        return [this, job, ready = std::move(*ready)] { publish(job, ready); };
    } catch (const std::exception& error) {
      log::debug("clip {}: {}", job.name, error.what());  // preparing meets it again, and reports it
    }
    return [this, job] {
      if (job.stop.stop_requested()) return;
      Clip& missed = clips_.at(job.name);
      missed.error.clear();
      enqueue(missed);
    };
  });
}

void StoredClips::enqueue(Clip& clip) {
  using enum PreparationQueue::Kind;
  const ClipJob& job = clip.job;
  set_stage(clip, Stage::waiting);
  // Relays may have the version that the planner knows, so it is withdrawn only once the server is asked for
  // it.
  if (!job.planned_key.empty() && clip.keys.insert(job.planned_key).second)
    entries_.add_lost(job.planned_key);
  if (!job.video.stamp.empty())
    queue_.add(job.name,
               !job.source.in_library ? in_topology
               : job.video.is_new     ? new_in_library
                                      : in_library,
               job.video.size);
  report(clip);
}

void StoredClips::advance() {
  advance_is_due_ = false;
  look(std::exchange(to_look_at_, {}));
  const Bytes spare = queue_.waiting() > 0 ? room() : Bytes();
  while (const auto ticket = queue_.begin_next(spare)) prepare(*ticket);
  if (!is_configured_) return;
  std::string text = queue_.progress_text();
  if (text.empty() && unchecked_ > 0)
    text = fmt::format("checking whether {} files are prepared", unchecked_);
  if (text.empty() && queue_.waiting() > 0) {
    text = fmt::format(
        "the cache is full, so {} files are prepared only when someone asks for them; raise --cache-limit, "
        "or free its disk",
        queue_.waiting());
  }
  host_.warn("preparing", std::move(text));
}

Bytes StoredClips::room() const {
  std::int64_t room = cache_.limit().count - cached_.count;
  std::error_code unknown;
  const auto available =
      static_cast<std::int64_t>(std::filesystem::space(cache_.folder(), unknown).available);
  if (!unknown) room = std::min(room, (available - spare_disk) / 2);  // a file is spooled, and then written
  return {unchecked_ > most_unchecked ? -1 : room};
}

void StoredClips::prepare(PreparationQueue::Ticket ticket) {
  Clip& clip = clips_.at(queue_.running().at(ticket).name);
  clip.stage = Stage::preparing;
  preparers_.run([this, ticket, job = clip.job]() -> io::Callback {
    cache::PrepareOptions options = options_for(job);
    options.on_progress = [&](double done) {
      messenger_.run(
          [this, ticket, done] { return [this, ticket, done] { queue_.set_progress(ticket, done); }; });
    };
    io::Callback outcome;
    try {
      outcome = [this, job, ready = prepare_clip(job, cache_, renames_, options)] { publish(job, ready); };
    } catch (const std::exception& error) {
      // A file that is at fault stays so until it changes.
      const bool try_again =
          dynamic_cast<const BadInput*>(&error) == nullptr || !is_within_reach(job.source.file);
      outcome = [this, job, try_again, text = std::string(error.what())] { fail(job, text, try_again); };
    }
    return [this, ticket, outcome] {
      queue_.finish(ticket);
      outcome();
      advance();
    };
  });
}

cache::PrepareOptions StoredClips::options_for(const ClipJob& job) {
  return {.payload_size = job.source.payload_size,
          .convert = job.source.convert,
          .stop = job.stop,
          .worker = program_,
          .in_background = entries_.in_background()};
}

void StoredClips::publish(const ClipJob& job, const ReadyClip& ready) {
  if (job.stop.stop_requested()) return ready.open ? entries_.discard(ready.open) : void();
  Clip& clip = clips_.at(job.name);
  // Thousands of lines at each start would hide the rest of the log.
  if (ready.info && (ready.open || clip.stage == Stage::preparing))
    log::info("clip {} is ready, {} long", job.name, to_string(ready.info->profile.length));
  set_stage(clip, Stage::ready);
  clip.newest_key = protocol::clip_key(job.name, ready.summary.digest);
  clip.keys.insert(clip.newest_key);
  entries_.add(clip.newest_key, ready.summary, ready.open);
  cached_.count += ready.summary.entry_size.count - clip.entry_size.count;
  clip.entry = ready.summary.entry;
  clip.entry_size = ready.summary.entry_size;
  clip.description = ready.summary.whole;
  if (job.source.in_library) describe::describe_name(job.name, clip.description.details);
  clip.error.clear();
  clip.withdrawn = false;
  clip.failures = 0;
  clip.told_info = ready.info.has_value();
  report(clip, ready.info);
  const bool lacks_info = !ready.info && clip.job.planned_key != clip.newest_key;
  if (lacks_info || clip.job.video.companions != job.video.companions) check(clip);
}

void StoredClips::fail(const ClipJob& job, const std::string& error, bool try_again) {
  if (job.stop.stop_requested()) return;
  Clip& clip = clips_.at(job.name);
  log::error("clip {}: {}", job.name, error);
  restart(clip, Stage::failed);
  clip.error = error;
  clip.withdrawn = !entries_.has_packets(clip.job.planned_key);
  report(clip);
  if (!try_again) return;
  if (job.source.in_library) {
    retries_.emplace(monotonic_now() + first_retry * (1 << std::min(clip.failures++, most_retry_doublings)),
                     job.name);
  } else {
    clip.job.video = {};  // so that the next reload begins anew
  }
}

void StoredClips::retry() {
  while (!retries_.empty() && retries_.begin()->first <= monotonic_now()) {
    const auto clip = clips_.find(retries_.extract(retries_.begin()).mapped());
    if (clip != clips_.end() && clip->second.stage == Stage::failed && clip->second.failures > 0)
      check(clip->second);
  }
}

void StoredClips::need(const std::string& key, bool is_broken) {
  Clip& clip = clips_.at(key.substr(0, key.rfind('@')));
  const bool is_newest = clip.stage == Stage::ready && key == clip.newest_key;
  if (clip.stage == Stage::waiting || clip.stage == Stage::preparing) {
    if (!std::exchange(clip.withdrawn, true)) report(clip);
    if (clip.stage == Stage::waiting) queue_.hurry(clip.job.name);
  } else if (is_newest) {
    if (is_broken) {
      log::error(
          "clip {}: its cache entry can no longer be read, so its streams wait while it is prepared again",
          clip.job.name);
    } else if (!clip.job.source.in_library) {
      clip.error = "it was evicted from the cache, and is being prepared again; raise --cache-limit";
    }
    clip.withdrawn = !is_broken;
    restart(clip, Stage::waiting);
    enqueue(clip);
    queue_.hurry(clip.job.name);
  }
  advance();
}

void StoredClips::report(Clip& clip, std::optional<protocol::ClipInfo> info, double done) {
  protocol::ClipReport report{.name = clip.job.name,
                              .source = clip.job.source.label,
                              .info = std::move(info),
                              .trouble = clip.error,
                              .withdrawn = clip.withdrawn,
                              .in_library = clip.job.source.in_library};
  if (clip.stage == Stage::waiting || clip.stage == Stage::preparing) report.preparing = done;
  if (clip.stage == Stage::ready) {
    report.details = clip.description.details;
    for (const prepare::demux::Note& note : clip.description.notes) report.notes.push_back(note.text);
  } else if (clip.job.planned_key.empty() && clip.job.source.in_library) {
    describe::describe_name(clip.job.name, report.details.emplace());
  }
  host_.report(report);
}

void StoredClips::report_progress() {
  for (const auto& [ticket, work] : queue_.running()) {
    const auto clip = clips_.find(work.name);
    if (clip != clips_.end() && clip->second.stage == Stage::preparing) report(clip->second, {}, work.done);
  }
}

}  // namespace dmcast::server::catalog
