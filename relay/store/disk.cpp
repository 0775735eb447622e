#include "relay/store/disk.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include <algorithm>

#include "common/base/log.hpp"

namespace dmcast::relay::store {
namespace {

constexpr Duration tick_interval = 2s;
constexpr Duration slow_after = 2s;
constexpr Duration retry_interval = 30s;
/// How long a check holds, and how long a closed socket may go on sending.
constexpr Duration check_lifetime = 10min;
constexpr SegmentNumber checked_ahead = 2;

/// The files of one folder. Those that are unsound are removed, since their segments can be fetched again.
std::vector<SegmentFile> open_all(const std::filesystem::path& folder) {
  std::vector<SegmentFile> files;
  std::error_code ignored;
  for (const std::filesystem::path& path : std::filesystem::directory_iterator(folder, ignored)) {
    if (path.extension() != segment_file_extension) continue;
    try {
      SegmentFile file = SegmentFile::open(path);
      if (path.stem() != file.header.digest) throw BadInput("it has another clip's name");
      files.push_back(std::move(file));
    } catch (const Failure& error) {
      const bool damaged = dynamic_cast<const BadInput*>(&error) != nullptr &&
                           dynamic_cast<const OtherVersion*>(&error) == nullptr;
      log::warn("{} is {}: {}", path.string(), damaged ? "removed" : "not used", error.what());
      if (damaged) std::filesystem::remove(path, ignored);
    }
  }
  return files;
}

}  // namespace

Disk::Disk(io::Loop& loop, std::filesystem::path folder, Handlers handlers)
    : folder_(std::move(folder)),
      handlers_(std::move(handlers)),
      timer_(loop, [this] { tick(); }),
      reader_(loop),
      writer_(loop) {
  std::error_code ignored;  // the first write will say
  std::filesystem::create_directories(folder_ / clips_folder, ignored);
  lock_ = Descriptor(::open(folder_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (lock_ && ::flock(lock_.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    throw Failure("another relay is using {}; each needs a --disk folder of its own", folder_.string());
  scan();
  timer_.every(tick_interval);
}

std::filesystem::path Disk::path_of(const std::string& digest) const {
  return folder_ / clips_folder / (digest + std::string(segment_file_extension));
}

void Disk::scan() {
  writer_.run([this]() -> io::Callback {
    return [this, files = open_all(folder_ / clips_folder)]() mutable {
      scanned_ = true;
      take_up(std::move(files));
    };
  });
}

void Disk::take_up(std::vector<SegmentFile> files) {
  for (SegmentFile& file : files) {
    header_sizes_[file.header.digest] = file.header.size;
    if (const auto sent = sent_files_.find(file.header.digest); sent != sent_files_.end())
      sent->second.erased.clear();
    handlers_.on_found(std::move(file));
  }
}

std::int64_t Disk::capacity(std::int64_t limit) const {
  if (full_at_) return std::min(limit, *full_at_);
  return scanned_ && write_error_.empty() ? limit : 0;
}

void Disk::load(const CachedClip& clip, SegmentNumber segment) {
  if (const auto unwritten = unwritten_.find({clip.digest, segment}); unwritten != unwritten_.end())
    return handlers_.on_loaded(clip.digest, segment, *std::shared_ptr(unwritten->second));

  waiting_since_[0].push_back(monotonic_now());
  const RecordPlace place(clip.digest, clip.index, header_sizes_[clip.digest], segment);
  reader_.run([this, place, digest = clip.digest, segment]() -> io::Callback {
    std::optional<std::string> body;
    std::optional<DiskError> error;
    try {
      body = place.read(path_of(digest));
    } catch (const DiskError& failure) {
      error = failure;
    }
    return [this, digest, segment, body = std::move(body), error] {
      waiting_since_[0].pop_front();
      if (body) return handlers_.on_loaded(digest, segment, *body);
      note_damage(digest, segment, error);
    };
  });
}

std::optional<io::FileRanges> Disk::locate(const CachedClip& clip, SegmentNumber first, SegmentNumber last,
                                           const FindInFile& find) {
  SentFile& sent = sent_files_[clip.digest];
  sent.used_at = monotonic_now();
  if (sent.file && !sent.file->is_unchanged()) sent.outdated.push_back(std::exchange(sent.file, nullptr));
  auto ranges = sent.file ? find(*sent.file) : std::nullopt;
  const SegmentNumber end = std::min(last + 1 + checked_ahead, clip.index.segments());
  for (SegmentNumber segment = first; segment < end; ++segment) {
    if (!(sent.file && sent.file->has(segment)) && clip.index.packets_in(segment) > 0 &&
        !unwritten_.contains({clip.digest, segment}) && sent.being_checked.insert(segment).second)
      check(clip, sent, segment);
  }
  return ranges;
}

void Disk::check(const CachedClip& clip, SentFile& sent, SegmentNumber segment) {
  waiting_since_[0].push_back(monotonic_now());
  const RecordPlace place(clip.digest, clip.index, header_sizes_[clip.digest], segment);
  reader_.run([this, &sent, place, digest = clip.digest, segment, file = sent.file,
               packets = clip.index.packets_in(segment),
               size = clip.index.payload_size]() mutable -> io::Callback {
    std::optional<CheckedFile::Record> record;
    std::optional<DiskError> error;
    try {
      if (!file) file = std::make_shared<CheckedFile>(path_of(digest));
      if (const auto body = place.read(path_of(digest)))
        record.emplace(place, *body, split_segment(*body, packets, size));
    } catch (const DiskError& failure) {
      error = failure;
    }
    return [this, &sent, digest, segment, file, record, error] {
      waiting_since_[0].pop_front();
      sent.being_checked.erase(segment);
      if (!record) return note_damage(digest, segment, error);
      if (!sent.file) sent.file = file;
      sent.file->add(segment, *record);
    };
  });
}

void Disk::after_checks(io::Callback done) {
  reader_.run([done = std::move(done)] { return done; });
}

void Disk::close_unused_files() {
  const Duration now = monotonic_now();
  for (auto entry = sent_files_.begin(); entry != sent_files_.end();) {
    SentFile& sent = entry->second;
    if (sent.file) sent.file->forget_checked_before(now - check_lifetime);
    std::erase_if(sent.outdated, [](const auto& file) { return !file->is_in_use(); });
    if (!sent.being_checked.empty() || !sent.outdated.empty() || (sent.file && sent.file->is_in_use()))
      sent.used_at = now;
    if (now < sent.used_at + check_lifetime) {
      ++entry;
      continue;
    }
    for (const auto& [segment, place] : sent.erased) punch(entry->first, place);
    entry = sent_files_.erase(entry);
  }
}

void Disk::note_damage(const std::string& digest, SegmentNumber segment,
                       const std::optional<DiskError>& error) {
  // A shortage here says nothing against the segment. Whoever wants it asks again, or asks the parent.
  if (error &&
      (error->error == EMFILE || error->error == ENFILE || error->error == ENOMEM || error->error == ENODEV))
    return handlers_.on_unread(digest, segment);
  ++damaged_;
  read_error_ =
      error ? error->what() : fmt::format("a segment in {} failed its checksum", path_of(digest).string());
  read_failed_at_ = monotonic_now();
  handlers_.on_lost(digest, error && error->error == ENOENT ? std::nullopt : std::optional(segment));
}

void Disk::write(std::function<void()> work, std::function<void(int error)> done) {
  waiting_since_[1].push_back(monotonic_now());
  writer_.run([this, work = std::move(work), done = std::move(done)]() -> io::Callback {
    int code = 0;
    std::string error;
    try {
      work();
    } catch (const std::exception& failure) {
      const auto* disk_error = dynamic_cast<const DiskError*>(&failure);
      code = disk_error != nullptr ? disk_error->error : errno != 0 ? errno : EIO;
      error = failure.what();
    }
    return [this, done, code, error] {
      waiting_since_[1].pop_front();
      if (code != 0) {
        if (write_error_.empty()) log::warn("cannot write to the disk: {}", error);
        write_error_ = error;
        retry_at_ = monotonic_now() + retry_interval;
        if (code != ENOSPC && code != EDQUOT) full_at_.reset();
      }
      if (done) done(code);
    };
  });
}

bool Disk::save(const CachedClip& clip, SegmentNumber segment, std::string body, std::int64_t taken) {
  if (queued_bytes_ + body.size() > most_queued_bytes) return false;
  const auto shared = unwritten_[{clip.digest, segment}] =
      std::make_shared<const std::string>(std::move(body));
  queued_bytes_ += shared->size();
  if (const auto sent = sent_files_.find(clip.digest); sent != sent_files_.end())
    sent->second.erased.erase(segment);
  const std::string header =
      header_sizes_.contains(clip.digest) ? "" : encode_header(clip.digest, clip.index);
  const RecordPlace place(clip.digest, clip.index,
                          header_sizes_.try_emplace(clip.digest, header.size()).first->second, segment);

  write(
      [this, place, header, shared, path = path_of(clip.digest)] {
        std::error_code ignored;
        if (!header.empty()) std::filesystem::create_directory(folder_ / clips_folder, ignored);
        if (!header.empty()) SegmentFile::create(path, header);
        place.write(path, *shared);
      },
      [this, digest = clip.digest, segment, shared, taken](int error) {
        queued_bytes_ -= shared->size();
        if (const auto entry = unwritten_.find({digest, segment});
            entry != unwritten_.end() && entry->second == shared)
          unwritten_.erase(entry);
        if (error == 0) return void(unsynced_.insert(digest));
        // It goes on as a smaller disk, and leaves a little to whatever else is there.
        if (error == ENOSPC || error == EDQUOT)
          full_at_ = std::min(taken - taken / 20, full_at_.value_or(taken));
        handlers_.on_lost(digest, error == ENOENT ? std::nullopt : std::optional(segment));
      });
  return true;
}

void Disk::erase(const CachedClip& clip, SegmentNumber segment) {
  unwritten_.erase({clip.digest, segment});
  const auto header_size = header_sizes_.find(clip.digest);
  if (header_size == header_sizes_.end()) return;
  const auto sent = sent_files_.find(clip.digest);
  if (clip.held_in[on_disk] > clip.empty) {
    const RecordPlace place(clip.digest, clip.index, header_size->second, segment);
    return sent != sent_files_.end() ? void(sent->second.erased.emplace(segment, place))
                                     : punch(clip.digest, place);
  }
  if (sent != sent_files_.end()) {
    sent->second.erased.clear();
    sent->second.file.reset();  // or its room would stay taken; removing it harms no page in a socket
  }
  header_sizes_.erase(header_size);
  unsynced_.erase(clip.digest);
  write([path = path_of(clip.digest)] { std::filesystem::remove(path); });
}

void Disk::punch(const std::string& digest, const RecordPlace& place) {
  write([path = path_of(digest), place] {
    if (std::error_code ignored; std::filesystem::exists(path, ignored)) place.erase(path);
  });
}

void Disk::write_file(const std::string& name, std::function<std::string()> content) {
  write([path = folder_ / name, content = std::move(content)] {
    write_atomically(path, content(), Readers::owner);
  });
}

void Disk::sync() {
  if (unsynced_.empty()) return;
  write([this, digests = std::exchange(unsynced_, {})] {
    for (const std::string& digest : digests) sync_file(path_of(digest));
    sync_file(folder_ / clips_folder);
  });
}

void Disk::flush() {
  writer_.wait();
}

void Disk::tick() {
  if (!write_error_.empty() && monotonic_now() >= retry_at_) {
    // The fault is news until a write succeeds, which a full disk must do beyond what it had.
    retry_at_ = forever;
    write(
        [path = folder_ / "probe", full = full_at_.has_value()] {
          if (full && std::filesystem::space(path.parent_path()).available <
                          std::filesystem::space(path.parent_path()).capacity / 10)
            throw DiskError(path.parent_path(), ENOSPC);
          write_atomically(path, "");
          std::filesystem::remove(path);
        },
        [this](int error) {
          if (error != 0) return;
          write_error_.clear();
          full_at_.reset();
        });
  }
  close_unused_files();
  if (waiting_since_[1].size() > 1000) return;
  sync();
  writer_.run([this]() -> io::Callback {
    std::vector<SegmentFile> files = open_all(folder_ / incoming_folder);
    std::erase_if(files, [&](const SegmentFile& file) {
      const std::filesystem::path path = path_of(file.header.digest);
      return ::rename((folder_ / incoming_folder / path.filename()).c_str(), path.c_str()) != 0;
    });
    if (files.empty()) return {};
    return [this, files = std::move(files)]() mutable { take_up(std::move(files)); };
  });
}

std::vector<std::string> Disk::warnings() const {
  std::vector<std::string> warnings;
  const Duration now = monotonic_now();
  if (full_at_) {
    warnings.push_back(fmt::format("the disk is full, so the store keeps to {} in {}",
                                   to_string(Bytes{*full_at_}), folder_.string()));
  } else if (!write_error_.empty()) {
    warnings.push_back("the disk cannot be written, so nothing new is kept there: " + write_error_);
  }
  if (!read_error_.empty() && now < read_failed_at_ + 15min)
    warnings.push_back(fmt::format("{} segments on the disk were bad, and are fetched again; the last: {}",
                                   damaged_, read_error_));
  const auto is_slow = [&](const std::deque<Duration>& waiting) {
    return !waiting.empty() && now > waiting.front() + slow_after;
  };
  if (std::ranges::any_of(waiting_since_, is_slow))
    warnings.emplace_back("the disk is slow, so the link is used in its place");
  return warnings;
}

}  // namespace dmcast::relay::store
