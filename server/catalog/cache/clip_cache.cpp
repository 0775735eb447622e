#include "server/catalog/cache/clip_cache.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <cstdlib>
#include <thread>

#include "common/base/error.hpp"
#include "common/base/log.hpp"
#include "server/catalog/cache/entry_writer.hpp"
#include "server/catalog/cache/folder.hpp"
#include "server/catalog/cache/mapped_clip.hpp"
#include "server/catalog/cache/progress_reporter.hpp"
#include "server/catalog/cache/summary_files.hpp"
#include "server/catalog/cache/worker_process.hpp"
#include "server/prepare/audit.hpp"
#include "server/prepare/convert.hpp"

namespace dmcast::server::catalog::cache {
namespace {

namespace fs = std::filesystem;

bool is_of_source(const MappedClip& clip, const fs::path& path, const std::string& stamp) {
  if (clip.entry().description.source_stamp == stamp) return true;
  const std::optional<Summary> renamed = read_summary(path);
  return renamed && renamed->source_stamp == stamp && renamed->digest == clip.info().digest;
}

/// The entry's clip, if it is sound and of the source as that is now. A damaged entry is removed.
std::shared_ptr<const MappedClip> load(const fs::path& path, const fs::path& source,
                                       const PrepareOptions& options) {
  const std::string stamp = stamp_of(source);
  std::optional<Mapping> mapping = Mapping::open(path);
  if (!mapping) return nullptr;
  const protocol::ByteView all = mapping->bytes();
  ProgressReporter progress(options);
  try {
    auto clip = std::make_shared<const MappedClip>(std::move(*mapping), options.in_background);
    if (!is_of_source(*clip, path, stamp)) return nullptr;
    check_payloads(clip->entry(), [&](protocol::ByteView done) {
      release_pages(done);
      progress(static_cast<double>(done.data() - all.data()) / static_cast<double>(all.size()));
    });
    mark_used(path);
    return clip;
  } catch (const BadInput&) {
    log::warn("{}: its cache entry is damaged or of another version, and is rebuilt",
              log::printable(source.string()));
    remove_entry(path);
    return nullptr;
  }
}

bool is_current(const MappedClip& clip, const fs::path& path) {
  return clip.entry().description.revision >= current_revision ||
         is_approved(path, clip.info().digest, current_revision);
}

void log_notes(const fs::path& source, const PreparedClip& clip) {
  for (const prepare::demux::Note& note : clip.notes()) {
    log::write(note.warning ? log::Level::warn : log::Level::info,
               fmt::format("{}: {}", log::printable(source.string()), note.text));
  }
}

}  // namespace

std::string stamp_of(const fs::path& source) {
  const Descriptor file(::open(source.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  struct stat status {};
  if (!file && errno == ENOENT) throw BadInput("there is no such file");
  if (!file || ::fstat(file.get(), &status) != 0) throw BadInput("it cannot be read: {}", errno_text());
  if (S_ISDIR(status.st_mode)) throw BadInput("it is a folder, not a video");
  if (!S_ISREG(status.st_mode)) throw BadInput("it is not a regular file");
  if (status.st_size == 0) throw BadInput("it is empty");
  return describe::file_stamp(status);
}

fs::path ClipCache::default_folder() {
  for (const auto& [variable, below] : {std::pair{"XDG_CACHE_HOME", "dmcast"}, {"HOME", ".cache/dmcast"}}) {
    const char* value = std::getenv(variable);
    if (value != nullptr && value[0] == '/') return fs::path(value) / below;
  }
  return "/var/cache/dmcast";
}

ClipCache::ClipCache(fs::path folder, Bytes limit) : folder_(std::move(folder)), limit_(limit) {}

fs::path ClipCache::entry_of(const fs::path& source, const PrepareOptions& options) const {
  return entry_path(folder_, source, options.payload_size, options.convert);
}

bool ClipCache::has_entry(const fs::path& source, const PrepareOptions& options) const {
  std::error_code ignored;
  return fs::exists(entry_of(source, options), ignored);
}

void ClipCache::trim() const {
  evict(folder_, limit_, {});
}

std::shared_ptr<const PreparedClip> ClipCache::find(const fs::path& source,
                                                    const PrepareOptions& options) const {
  const fs::path path = entry_of(source, options);
  auto clip = load(path, source, options);
  if (!clip) return nullptr;
  if (!is_current(*clip, path)) {
    const std::string fault = options.worker.empty()
                                  ? audit(source, options)
                                  : run_worker(WorkerTask::audit, folder_, limit_, source, options);
    if (!fault.empty()) {
      log::warn("{}: an earlier release prepared it wrongly, so it is prepared again: {}",
                log::printable(source.string()), fault);
      remove_entry(path);
      return nullptr;
    }
    approve(path, clip->info().digest, current_revision);
  }
  log_notes(source, *clip);
  return clip;
}

std::string ClipCache::audit(const fs::path& source, const PrepareOptions& options) const {
  const fs::path path = entry_of(source, options);
  const std::optional<Mapping> mapping = Mapping::open(path);
  if (!mapping) return "its cache entry is gone";
  ProgressReporter progress(options);
  return prepare::fault_of_first_revision(
      source, path, parse_entry(mapping->bytes(), release_pages).description.notes, [&] { progress(0); });
}

std::shared_ptr<const PreparedClip> ClipCache::open(const fs::path& source,
                                                    const PrepareOptions& options) const {
  const std::string name = log::printable(source.string());
  try {
    const fs::path path = entry_of(source, options);
    if (auto clip = find(source, options)) {
      evict(folder_, limit_, path);
      if (options.on_progress) options.on_progress(1);
      return clip;
    }
    // Another program may evict the entry between its making and its opening.
    for (int attempt = 0; attempt < 3; ++attempt) {
      if (options.worker.empty()) {
        fill(source, options);
      } else {
        run_worker(WorkerTask::fill, folder_, limit_, source, options);
      }
      if (options.on_progress) options.on_progress(1);
      std::optional<Mapping> mapping = Mapping::open(path);
      if (!mapping) continue;
      auto clip = std::make_shared<const MappedClip>(std::move(*mapping), options.in_background);
      log_notes(source, *clip);
      return clip;
    }
    throw Failure("other clips keep pushing it out of the cache; raise --cache-limit");
  } catch (const BadInput& error) {
    throw BadInput("{}: {}", name, error.what());
  } catch (const std::exception& error) {
    throw Failure("{}: {}", name, error.what());
  }
}

void ClipCache::fill(const fs::path& source, const PrepareOptions& options) const {
  const std::string stamp = stamp_of(source);
  const fs::path path = entry_of(source, options);
  ProgressReporter progress(options);
  Draft draft = [&] {
    for (;; std::this_thread::sleep_for(50ms)) {
      if (std::optional<Draft> begun = Draft::try_begin(path)) return std::move(*begun);
      progress(0);
    }
  }();
  if (const auto clip = load(path, source, options); clip && is_current(*clip, path))
    return;  // someone else has just made it
  evict(folder_, limit_, path);

  EntryWriter writer(draft.fd(), folder_, options.payload_size);
  const auto check_size = [&] {
    if (writer.size() <= limit_) return;
    throw Failure("it is larger than the whole cache may be, {}; raise --cache-limit", to_string(limit_));
  };
  prepare::Converted converted =
      prepare::convert({.source = source,
                        .scratch_folder = folder_,
                        .payload_size = options.payload_size,
                        .convert = options.convert,
                        .on_progress = std::ref(progress),
                        .on_payload =
                            [&](protocol::ByteView payload, Duration due, bool random_access) {
                              writer.add(payload, due, random_access);
                              check_size();
                            },
                        .patience = options.patience});
  // If the source changed meanwhile, the old stamp has the entry rebuilt when it is next wanted.
  writer.finish({.source = fs::absolute(source),
                 .source_stamp = stamp,
                 .notes = std::move(converted.notes),
                 .origin = converted.origin});
  check_size();
  draft.publish();
  mark_used(path);
  evict(folder_, limit_, path);
}

std::shared_ptr<const PreparedClip> open_entry(const fs::path& entry, const std::string& digest,
                                               const InBackground& in_background) try {
  std::optional<Mapping> mapping = Mapping::open(entry);
  const auto clip =
      mapping ? std::make_shared<const MappedClip>(std::move(*mapping), in_background) : nullptr;
  return clip && clip->info().digest == digest ? clip : nullptr;
} catch (const Failure&) {
  return nullptr;
}

std::optional<protocol::ClipInfo> read_info(const fs::path& entry, const std::string& digest) try {
  const std::optional<Mapping> mapping = Mapping::open(entry);
  if (!mapping) return std::nullopt;
  protocol::ClipInfo info = parse_entry_description(mapping->bytes()).info;
  return info.digest == digest ? std::optional(std::move(info)) : std::nullopt;
} catch (const Failure&) {
  return std::nullopt;
}

}  // namespace dmcast::server::catalog::cache
