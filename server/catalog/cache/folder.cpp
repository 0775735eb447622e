#include "server/catalog/cache/folder.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <memory>
#include <vector>

#include "common/base/crypto.hpp"
#include "common/base/error.hpp"
#include "common/base/log.hpp"

namespace dmcast::server::catalog::cache {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t key_size = 32;

fs::path with_extension(fs::path path, const char* extension) {
  return path.replace_extension(extension);
}

bool has_key(std::string_view name) {
  const std::string_view stem = name.substr(0, name.rfind('.'));
  return stem.size() == key_size && stem.find_first_not_of("0123456789abcdef") == std::string::npos;
}

bool is_at(const Descriptor& file, const fs::path& path) {
  struct stat opened {};
  struct stat named {};
  return ::fstat(file.get(), &opened) == 0 && ::stat(path.c_str(), &named) == 0 &&
         opened.st_ino == named.st_ino;
}

/// Whoever held the lock before may have renamed or removed the file meanwhile.
bool try_lock(const Descriptor& file, const fs::path& path) {
  if (::flock(file.get(), LOCK_EX | LOCK_NB) == 0) return is_at(file, path);
  if (errno != EWOULDBLOCK) throw Failure("cannot lock {}: {}", path.string(), errno_text());
  return false;
}

void remove_if_abandoned(const fs::path& draft) {
  const Descriptor file(::open(draft.c_str(), O_RDWR | O_CLOEXEC));
  if (file && try_lock(file, draft)) ::unlink(draft.c_str());
}

}  // namespace

std::string variant_of(std::size_t payload_size, const protocol::Convert& convert) {
  if (!convert.web) return std::to_string(payload_size);
  return fmt::format("{} web {} {}", payload_size, convert.video_bitrate.per_second, convert.height);
}

fs::path summary_path(const fs::path& entry) {
  return with_extension(entry, ".summary");
}

fs::path entry_path(const fs::path& folder, const fs::path& source, std::size_t payload_size,
                    const protocol::Convert& convert) {
  std::error_code unreachable;
  const fs::path real = fs::weakly_canonical(source, unreachable);
  Digest digest;
  digest.add(as_bytes(
      fmt::format("{} {}", variant_of(payload_size, convert), (unreachable ? source : real).string())));
  return folder / (digest.hex().substr(0, key_size) + ".clip");
}

std::optional<Draft> Draft::try_begin(const fs::path& entry) {
  const fs::path path = with_extension(entry, ".part");
  std::error_code error;
  fs::create_directories(entry.parent_path(), error);
  Descriptor file(::open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0644));
  if (!file) {
    throw Failure("cannot write in the cache {}: {}; choose another folder with --cache",
                  entry.parent_path().string(), error ? error.message() : errno_text());
  }
  if (!try_lock(file, path)) return std::nullopt;
  // Truncating even an empty file makes ext4 write it out on closing, which takes long.
  if (::lseek(file.get(), 0, SEEK_END) > 0) {
    ::unlink(path.c_str());
    return try_begin(entry);
  }
  return Draft(std::move(file), entry);
}

Draft::~Draft() {
  if (file_) ::unlink(with_extension(entry_, ".part").c_str());
}

void Draft::publish() {
  ::unlink(summary_path(entry_).c_str());
  // No fsync: an entry that a power cut damages fails its digest, and is rebuilt.
  if (::rename(with_extension(entry_, ".part").c_str(), entry_.c_str()) != 0) {
    throw Failure("cannot write {}: {}", entry_.string(), errno_text());
  }
  file_ = Descriptor();
  ::unlink(with_extension(entry_, ".approved").c_str());
}

void approve(const fs::path& entry, const std::string& digest, int revision) try {
  write_atomically(with_extension(entry, ".approved"), fmt::format("{} {}\n", revision, digest));
} catch (const Failure& error) {
  log::debug("{}", error.what());  // a cache that is read-only still serves
}

bool is_approved(const fs::path& entry, const std::string& digest, int revision) try {
  return read_file(with_extension(entry, ".approved")) == fmt::format("{} {}\n", revision, digest);
} catch (const Failure&) {
  return false;
}

void remove_entry(const fs::path& entry) {
  ::unlink(entry.c_str());
  ::unlink(summary_path(entry).c_str());
  ::unlink(with_extension(entry, ".approved").c_str());
}

void mark_used(const fs::path& entry) {
  std::error_code ignored;  // a cache that is read-only still serves
  fs::last_write_time(entry, fs::file_time_type::clock::now(), ignored);
}

void mark_unused(const fs::path& entry) {
  std::error_code ignored;
  if (fs::hard_link_count(entry, ignored) == 1)
    fs::last_write_time(entry, fs::file_time_type::clock::now() - 10 * 365 * 24h, ignored);
}

void evict(const fs::path& folder, Bytes limit, const fs::path& keep) {
  struct Candidate {
    std::pair<std::time_t, long> used;
    std::int64_t size = 0;
    std::string name;
  };
  std::vector<Candidate> candidates;
  std::int64_t total = 0;
  // This runs for each file that is prepared, among perhaps ten thousand entries, so it builds no paths.
  const std::unique_ptr<DIR, int (*)(DIR*)> listing(::opendir(folder.c_str()),
                                                    [](DIR* open) { return ::closedir(open); });
  const std::string kept = keep.filename();
  while (const dirent* file = listing ? ::readdir(listing.get()) : nullptr) {
    const std::string_view name = file->d_name;
    if (!has_key(name)) continue;
    if (name.ends_with(".part")) remove_if_abandoned(folder / name);
    struct stat status {};  // it may be gone, since other programs evict too
    if (!name.ends_with(".clip") || ::fstatat(::dirfd(listing.get()), file->d_name, &status, 0) != 0)
      continue;
    total += status.st_size;
    if (name != kept)
      candidates.push_back(
          {{status.st_mtim.tv_sec, status.st_mtim.tv_nsec}, status.st_size, std::string(name)});
  }
  if (total <= limit.count) return;
  std::ranges::sort(candidates, {}, &Candidate::used);
  for (const Candidate& candidate : candidates) {
    if (total <= limit.count) break;
    remove_entry(folder / candidate.name);
    total -= candidate.size;
  }
}

}  // namespace dmcast::server::catalog::cache
