#pragma once

#include <set>

#include "common/base/units.hpp"
#include "server/describe/companions.hpp"

namespace dmcast::server::catalog::library {

struct VideoFile {
  std::string stamp;  ///< Empty for one that is expected, and has not been seen.
  Bytes size;
  describe::Companions companions;
  bool is_new = false;  ///< It came or changed after the first scan.
};

/// What a scan found to differ from the one before. Paths are below the folder.
struct Changes {
  std::vector<std::pair<std::string, VideoFile>> changed;
  std::vector<std::string> removed;
  /// Each place that cannot be looked into, and why. Nothing below it is removed.
  std::map<std::string, std::string> unreachable;
  bool any_copying = false;
};

/// Watches a folder by listing it again and again, since a network mount tells of no changes.
class FolderScanner {
 public:
  /// A file counts once it has stayed the same for this long.
  static constexpr Duration quiet_time = 5s;

  /// `expected` are the files that were there when it was last watched.
  FolderScanner(std::filesystem::path root, const std::vector<std::string>& expected);

  /// May wait long for the disk. `now` is by the monotonic clock.
  Changes scan(Duration now);

 private:
  using Identity = std::pair<dev_t, ino_t>;
  struct Known {
    bool told = false;
    std::string stamp;  ///< These three as last told.
    std::string companions;
    std::string identity;  ///< What a rename leaves as it is.
    std::string latest_stamp;
    Duration same_since{};
    std::uint64_t last_scan = 0;
  };
  struct Listing;
  /// A folder as it was when it last had videos.
  struct Filled {
    Identity identity;
    std::size_t videos = 0;
  };

  /// Returns how many videos are below it.
  std::size_t scan_folder(const std::string& path, const describe::CompanionFinder* above,
                          std::set<Identity>& ancestors);
  Listing list(const std::string& path);
  void judge_bare_folder(const std::string& path, const Listing& listing);
  void note_video(const std::string& path, const struct stat& status, describe::Companions companions);
  bool has_settled(const std::string& path, const Known& known, const struct stat& status);
  bool knows_videos_at(const std::string& path) const;
  bool is_unreachable(std::string path) const;

  std::filesystem::path root_;
  std::map<std::string, Known> known_;
  std::multiset<std::string> identities_;
  std::map<std::string, Filled> filled_;
  std::uint64_t scans_ = 0;
  Duration now_{};
  Changes changes_;
};

}  // namespace dmcast::server::catalog::library
