#include "server/catalog/cache/folder.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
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

bool has_key(const fs::path& path) {
  const std::string stem = path.stem();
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

fs::path entry_path(const fs::path& folder, const fs::path& source, std::size_t payload_size) {
  Digest digest;
  digest.add(as_bytes(fmt::format("{} {}", payload_size, fs::weakly_canonical(source).string())));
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
  ::unlink(with_extension(entry, ".approved").c_str());
}

void mark_used(const fs::path& entry) {
  std::error_code ignored;  // a cache that is read-only still serves
  fs::last_write_time(entry, fs::file_time_type::clock::now(), ignored);
}

void evict(const fs::path& folder, Bytes limit, const fs::path& keep) {
  struct Candidate {
    fs::file_time_type used;
    std::int64_t size = 0;
    fs::path path;
  };
  std::vector<Candidate> candidates;
  std::int64_t total = 0;
  std::error_code gone;  // other programs evict too
  for (const fs::path& path : fs::directory_iterator(folder, gone)) {
    if (!has_key(path)) continue;
    if (path.extension() == ".part") remove_if_abandoned(path);
    if (path.extension() != ".clip") continue;
    const auto size = static_cast<std::int64_t>(fs::file_size(path, gone));
    if (gone) continue;
    total += size;
    if (path.filename() != keep.filename())
      candidates.push_back({fs::last_write_time(path, gone), size, path});
  }
  std::ranges::sort(candidates, {}, &Candidate::used);
  for (const Candidate& candidate : candidates) {
    if (total <= limit.count) break;
    remove_entry(candidate.path);
    total -= candidate.size;
  }
}

}  // namespace dmcast::server::catalog::cache
