#include "server/catalog/library/folder_scanner.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <sys/vfs.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <memory>

#include "common/base/error.hpp"
#include "common/base/files.hpp"
#include "config/video_files.hpp"

namespace dmcast::server::catalog::library {
namespace {

/// What file servers and systems keep for themselves.
bool is_hidden_name(std::string_view name) {
  static constexpr std::array<std::string_view, 8> own{
      "@eaDir",    "@Recycle",     "@Recently-Snapshot", "#recycle",
      "#snapshot", "$RECYCLE.BIN", "lost+found",         "System Volume Information"};
  return name.starts_with('.') || std::ranges::count(own, name) > 0;
}

std::string below(const std::string& folder, std::string_view name) {
  return folder.empty() ? std::string(name) : fmt::format("{}/{}", folder, name);
}

std::string identity_of(const struct stat& status) {
  return fmt::format("{} {} {}.{}", status.st_ino, status.st_size, status.st_mtim.tv_sec,
                     status.st_mtim.tv_nsec);
}

/// The kernel refuses a read lease on a file that is open for writing. Only its owner may ask, and network
/// file systems refuse for other reasons too.
bool is_open_for_writing(const Descriptor& file) {
  struct statfs system {};
  if (::fstatfs(file.get(), &system) != 0) return false;
  static constexpr std::array<std::uint32_t, 7> local{
      EXT4_SUPER_MAGIC, XFS_SUPER_MAGIC,       BTRFS_SUPER_MAGIC, F2FS_SUPER_MAGIC,
      TMPFS_MAGIC,      OVERLAYFS_SUPER_MAGIC, 0x2fc12fc1 /* ZFS */};
  if (std::ranges::count(local, static_cast<std::uint32_t>(system.f_type)) == 0) return false;
  ::fcntl(file.get(), F_SETSIG, SIGURG);  // a writer who comes meanwhile would otherwise end this program
  if (::fcntl(file.get(), F_SETLEASE, F_RDLCK) != 0) return errno == EAGAIN;
  ::fcntl(file.get(), F_SETLEASE, F_UNLCK);
  return false;
}

}  // namespace

struct FolderScanner::Listing {
  std::string error;
  Identity identity;
  std::vector<std::string> files;
  std::vector<std::pair<std::string, struct stat>> videos;
  std::vector<std::string> folders;
};

FolderScanner::FolderScanner(std::filesystem::path root, const std::vector<std::string>& expected)
    : root_(std::move(root)) {
  for (const std::string& path : expected) known_[path].told = true;
}

Changes FolderScanner::scan(Duration now) {
  now_ = now;
  ++scans_;
  std::set<Identity> ancestors;
  scan_folder("", nullptr, ancestors);
  std::erase_if(known_, [&](const auto& entry) {
    const auto& [path, known] = entry;
    if (known.last_scan == scans_ || is_unreachable(path)) return false;
    if (known.told) changes_.removed.push_back(path);
    identities_.extract(known.identity);
    return true;
  });
  if (!changes_.removed.empty())
    std::erase_if(filled_, [&](const auto& folder) { return !knows_videos_at(folder.first); });
  return std::exchange(changes_, {});
}

FolderScanner::Listing FolderScanner::list(const std::string& path) {
  const std::unique_ptr<DIR, int (*)(DIR*)> folder(::opendir((root_ / path).c_str()),
                                                   [](DIR* open) { return ::closedir(open); });
  struct stat status {};
  if (!folder || ::fstat(::dirfd(folder.get()), &status) != 0) return {errno_text()};
  Listing listing{.identity = {status.st_dev, status.st_ino}};
  for (errno = 0; const dirent* entry = ::readdir(folder.get()); errno = 0) {
    const std::string_view name = entry->d_name;
    if (is_hidden_name(name)) continue;
    const bool is_video = config::is_video_name(name);
    if (entry->d_type == DT_DIR) {
      listing.folders.emplace_back(name);
    } else if (entry->d_type == DT_REG && !is_video) {
      listing.files.emplace_back(name);
    } else if (::fstatat(::dirfd(folder.get()), entry->d_name, &status, 0) != 0) {
      // A link may lead to a mount. Any other file has just been removed.
      const int error = errno;
      const bool is_there = error != ENOENT || ::fstatat(::dirfd(folder.get()), entry->d_name, &status,
                                                         AT_SYMLINK_NOFOLLOW) == 0;
      if (is_there && (is_video || knows_videos_at(below(path, name))))
        changes_.unreachable[below(path, name)] = errno_text(error);
    } else {
      (S_ISDIR(status.st_mode) ? listing.folders : listing.files).emplace_back(name);
      if (is_video && S_ISREG(status.st_mode)) listing.videos.emplace_back(name, status);
    }
  }
  if (errno != 0) return {errno_text()};
  std::ranges::sort(listing.files);
  return listing;
}

std::size_t FolderScanner::scan_folder(const std::string& path, const describe::CompanionFinder* above,
                                       std::set<Identity>& ancestors) {
  const Listing listing = list(path);
  if (!listing.error.empty()) {
    changes_.unreachable[path] = listing.error;
    return 0;
  }
  if (!ancestors.insert(listing.identity).second) return 0;  // a link that leads back up
  const describe::CompanionFinder companions(path.empty() ? root_ : root_ / path, listing.files, above);
  for (const auto& [name, status] : listing.videos)
    note_video(below(path, name), status, companions.of(name));
  std::size_t videos = listing.videos.size();
  for (const std::string& name : listing.folders)
    videos += scan_folder(below(path, name), &companions, ancestors);
  ancestors.erase(listing.identity);
  if (videos > 0) {
    filled_[path] = {listing.identity, videos};
  } else if (knows_videos_at(path)) {
    judge_bare_folder(path, listing);
  }
  return videos;
}

/// A folder has lost all its videos. If it is the same folder as before they were deleted, and otherwise it
/// is the place where a mount was.
void FolderScanner::judge_bare_folder(const std::string& path, const Listing& listing) {
  const bool is_empty = listing.files.empty() && listing.folders.empty();
  bool is_away = is_empty;
  if (const auto filled = filled_.find(path); filled != filled_.end()) {
    const Filled& before = filled->second;
    // A mount that has lost its server may also list nothing, so a whole library is not given up at once.
    const bool is_suspect = listing.identity != before.identity || (path.empty() && before.videos > 1);
    is_away = listing.identity.first != before.identity.first || (is_empty && is_suspect);
  }
  if (is_away) changes_.unreachable[path] = "its videos are gone, as if it were not mounted";
}

void FolderScanner::note_video(const std::string& path, const struct stat& status,
                               describe::Companions companions) {
  Known& known = known_[path];
  known.last_scan = scans_;
  const std::string stamp = describe::file_stamp(status);
  if (std::exchange(known.latest_stamp, stamp) != stamp) known.same_since = now_;
  if (stamp == known.stamp && companions.stamp == known.companions) return;
  if (stamp != known.stamp && !has_settled(path, known, status)) {
    changes_.any_copying = true;
    return;
  }
  identities_.extract(known.identity);
  known.identity = *identities_.insert(identity_of(status));
  known.told = true;
  known.stamp = stamp;
  known.companions = companions.stamp;
  changes_.changed.emplace_back(path, VideoFile{stamp, {status.st_size}, std::move(companions), scans_ > 1});
}

bool FolderScanner::has_settled(const std::string& path, const Known& known, const struct stat& status) {
  // A file server's clock may be off, so it is trusted only where there is nothing else to go by.
  const Duration age = wall_now().time_since_epoch() - std::chrono::seconds(status.st_ctim.tv_sec + 1);
  if (scans_ == 1 && age > 1h) return true;
  const bool is_quiet = now_ - known.same_since >= quiet_time || (scans_ == 1 && age >= quiet_time);
  if (!is_quiet && !identities_.contains(identity_of(status))) return false;
  // Opening it makes a network mount ask its server, rather than tell what it remembers.
  const Descriptor file(::open((root_ / path).c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  struct stat fresh {};
  if (!file || ::fstat(file.get(), &fresh) != 0) return true;  // preparing it says why
  return describe::file_stamp(fresh) == known.latest_stamp && !is_open_for_writing(file);
}

bool FolderScanner::knows_videos_at(const std::string& path) const {
  const std::string prefix = path.empty() ? "" : path + '/';
  const auto first = known_.lower_bound(prefix);
  return first != known_.end() && first->first.starts_with(prefix);
}

bool FolderScanner::is_unreachable(std::string path) const {
  for (std::size_t end = path.size(); end != std::string::npos; end = path.rfind('/')) {
    path.resize(end);
    if (changes_.unreachable.contains(path)) return true;
  }
  return changes_.unreachable.contains("");
}

}  // namespace dmcast::server::catalog::library
