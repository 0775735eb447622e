#include "server/catalog/stored_clips.hpp"

#include "common/base/error.hpp"
#include "common/base/log.hpp"
#include "server/catalog/cache/worker_process.hpp"

namespace dmcast::server::catalog {
namespace {

constexpr std::size_t disk_reads_at_once = 4;
/// So that one long file holds up no other.
constexpr std::size_t files_at_once = 2;

/// Stands in for an evicted clip: it holds no packets, and tells when someone asks for one.
class EvictedClip final : public protocol::ClipFile {
 public:
  explicit EvictedClip(std::function<void()> on_wanted) : on_wanted_(std::move(on_wanted)) {}

  std::size_t read(protocol::PacketNumber, std::span<protocol::Packet>) const override {
    return ask() ? 1 : 0;
  }
  std::optional<protocol::Packet> at_or_after(protocol::PacketNumber) const override { return ask(); }
  std::optional<protocol::Packet> at_or_after(Duration) const override { return ask(); }
  std::optional<protocol::ClipIndex> index() const override {
    ask();
    return std::nullopt;
  }

 private:
  std::optional<protocol::Packet> ask() const {
    if (!asked_.exchange(true)) on_wanted_();
    return std::nullopt;
  }

  std::function<void()> on_wanted_;
  mutable std::atomic<bool> asked_ = false;
};

}  // namespace

StoredClips::StoredClips(const Host& host, cache::ClipCache cache, std::filesystem::path program)
    : host_(host),
      cache_(std::move(cache)),
      program_(std::move(program)),
      watch_(host.loop, cache_, std::bind_front(&StoredClips::lose, this)),
      pagers_(host.loop, disk_reads_at_once),
      preparers_(host.loop, files_at_once),
      checkers_(host.loop, files_at_once),
      looker_(host.loop) {}

StoredClips::~StoredClips() {
  while (!clips_.empty()) remove(clips_.begin()->first);
}

void StoredClips::set(const protocol::ClipEntry& entry, std::filesystem::path file,
                      std::size_t payload_size) {
  Clip& clip = clips_[entry.name];
  const bool same =
      clip.entry.source == entry.source && clip.job.file == file && clip.job.payload_size == payload_size;
  clip.entry = entry;
  withdraw(clip, [&](const std::string& key) { return key != entry.key && key != clip.newest_key; });
  if (same) return;
  clip.job = {entry.name, std::move(file), payload_size};
  restart(clip);
  look({clip.job});
}

void StoredClips::remove(const std::string& name) {
  const auto clip = clips_.find(name);
  if (clip == clips_.end()) return;
  clip->second.stop.request_stop();
  withdraw(clip->second, [](const std::string&) { return true; });
  clips_.erase(clip);
}

void StoredClips::look_again() {
  std::vector<Job> jobs;
  jobs.reserve(clips_.size());
  for (const auto& [name, clip] : clips_) jobs.push_back(clip.job);
  look(std::move(jobs));
}

void StoredClips::want(const std::string& key) {
  const auto found = by_key_.find(key);
  if (found == by_key_.end()) return;
  Clip& clip = *found->second;
  if (clip.versions.at(key) || key != clip.newest_key) return;
  clip.newest_key.clear();
  host_.report({clip.entry.name, clip.entry.source, std::nullopt,
                "it was evicted from the cache, and is being prepared again; raise --cache-limit", true});
  restart(clip);
  look({clip.job});
}

void StoredClips::restart(Clip& clip, std::string stamp) {
  std::exchange(clip.stop, {}).request_stop();
  clip.job.stop = clip.stop.get_token();
  clip.job.stamp = std::move(stamp);
}

void StoredClips::look(std::vector<Job> jobs) {
  looker_.run([this, jobs = std::move(jobs)]() -> io::Callback {
    std::vector<io::Callback> changes;
    for (const Job& job : jobs) {
      if (job.stop.stop_requested()) continue;
      try {
        std::string stamp = cache::stamp_of(job.file);
        if (stamp == job.stamp) continue;
        changes.emplace_back([this, job, stamp, cached = cache_.has_entry(job.file, job.payload_size)] {
          if (job.stop.stop_requested()) return;
          Clip& clip = clips_.at(job.name);
          restart(clip, stamp);
          cached ? check(clip.job) : prepare(clip.job);
        });
      } catch (const std::exception& error) {
        const std::string text = fmt::format("{}: {}", log::printable(job.file.string()), error.what());
        changes.emplace_back([this, job, text] { fail(job, text, true); });
      }
    }
    return [changes = std::move(changes)] {
      for (const io::Callback& change : changes) change();
    };
  });
}

void StoredClips::check(const Job& job) {
  checkers_.run([this, job]() -> io::Callback {
    if (job.stop.stop_requested()) return {};
    cache::lower_priority();
    try {
      if (const Prepared found = cache_.find(job.file, options_for(job)))
        return [this, job, found] { publish(job, found); };
    } catch (const std::exception& error) {
      log::debug("clip {}: {}", job.name, error.what());  // preparing meets it again, and reports it
    }
    return [this, job] { prepare(job); };
  });
}

void StoredClips::prepare(const Job& job) {
  preparers_.run([this, job]() -> io::Callback {
    if (job.stop.stop_requested()) return {};
    try {
      return [this, job, prepared = cache_.open(job.file, options_for(job))] { publish(job, prepared); };
    } catch (const std::exception& error) {
      // A file that is at fault stays so until it changes.
      const bool try_again = dynamic_cast<const BadInput*>(&error) == nullptr;
      return [this, job, try_again, text = std::string(error.what())] { fail(job, text, try_again); };
    }
  });
}

cache::PrepareOptions StoredClips::options_for(const Job& job) {
  const auto in_background = [this](std::function<void()> read) {
    pagers_.run([read = std::move(read)] {
      read();
      return io::Callback();
    });
  };
  return {
      .payload_size = job.payload_size, .stop = job.stop, .worker = program_, .in_background = in_background};
}

void StoredClips::publish(const Job& job, const Prepared& prepared) {
  const std::string key = protocol::clip_key(job.name, prepared->info().digest);
  watch_.add(key, prepared);
  if (job.stop.stop_requested()) return;
  Clip& clip = clips_.at(job.name);
  log::info("clip {} is ready, {} long", job.name, to_string(prepared->info().profile.length));
  clip.newest_key = key;
  clip.versions[key] = prepared;
  by_key_[key] = &clip;
  host_.provide(key, prepared);
  host_.report({job.name, clip.entry.source, prepared->info()});
}

void StoredClips::fail(const Job& job, const std::string& error, bool try_again) {
  if (job.stop.stop_requested()) return;
  Clip& clip = clips_.at(job.name);
  log::error("clip {}: {}", clip.entry.name, error);
  const auto known = clip.versions.find(clip.entry.key);
  host_.report(
      {job.name, clip.entry.source, std::nullopt, error, known == clip.versions.end() || !known->second});
  if (try_again) restart(clip);
}

void StoredClips::lose(const std::string& key, const Prepared& prepared) {
  const auto found = by_key_.find(key);
  if (found == by_key_.end() || found->second->versions.at(key) != prepared) return;
  Clip& clip = *found->second;
  clip.versions[key] = nullptr;
  host_.provide(key, std::make_shared<EvictedClip>(
                         [this, key] { pagers_.run([this, key] { return [this, key] { want(key); }; }); }));
  if (!prepared->is_broken()) return log::info("clip {} was evicted from the cache", clip.entry.name);
  log::error("clip {}: its cache entry can no longer be read, so its streams wait while it is prepared again",
             clip.entry.name);
  clip.newest_key.clear();
  restart(clip);
  look({clip.job});
}

void StoredClips::withdraw(Clip& clip, const std::function<bool(const std::string& key)>& is_unwanted) {
  std::erase_if(clip.versions, [&](const auto& version) {
    if (!is_unwanted(version.first)) return false;
    host_.provide(version.first, nullptr);
    by_key_.erase(version.first);
    return true;
  });
}

}  // namespace dmcast::server::catalog
