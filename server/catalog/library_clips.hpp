#pragma once

#include "server/catalog/library/clip_names.hpp"
#include "server/catalog/stored_clips.hpp"

namespace dmcast::server::catalog {

/// Watches the library's folders, has their videos made into clips, and tells the planner of those that are
/// gone.
class LibraryClips {
 public:
  /// Relative folders count from `media_folder`, or from the topology's folder if that is empty.
  LibraryClips(const Host& host, StoredClips& stored, std::filesystem::path media_folder);

  /// A clip outside the library takes that name, at once; or it gives it up, at the next configure().
  void reserve(const std::string& name);
  void release(const std::string& name) { names_.set_reserved(name, false); }
  /// Takes a whole configuration or a delta, in time proportional to its size.
  void configure(const protocol::Configuration& configuration);
  void add_attachments_to(std::set<protocol::AttachmentId>& ids) const;

 private:
  struct Folder {
    protocol::LibraryFolder given;
    std::filesystem::path root;
    std::size_t place = 0;
    std::map<std::string, library::VideoFile> videos;
    std::shared_ptr<library::FolderScanner> scanner;  ///< Only the scan that is under way may touch it.
    std::optional<Duration> scan_began;
    Duration next_scan{};
    bool has_answered = false;  ///< Or it has been given up on for now.
    bool is_scanned = false;
    bool is_copying = false;
    Duration patient_until = monotonic_now() + 2 * library::FolderScanner::quiet_time;
    std::string warning;
  };

  void note_entries(const protocol::Configuration& configuration);
  void set_folders(const std::vector<protocol::LibraryFolder>& given);
  std::shared_ptr<Folder> add_folder(const protocol::LibraryFolder& given, std::filesystem::path root) const;
  void tick();
  void scan(const std::shared_ptr<Folder>& folder);
  void take(Folder& folder, const library::Changes& changes);
  void warn(Folder& folder, const std::string& text);
  void apply_names();
  void remove(const std::string& name);

  const Host& host_;
  StoredClips& stored_;
  const std::filesystem::path media_folder_;
  std::vector<protocol::LibraryFolder> given_;
  std::size_t payload_size_ = 0;
  std::vector<std::shared_ptr<Folder>> folders_;
  library::ClipNames names_;
  std::set<std::string> supplied_;  ///< The names that `stored_` has from here.
  /// The library's clips as the planner has them, and those of them that may have no file.
  std::map<std::string, protocol::ClipEntry> planned_;
  std::set<std::string> unconfirmed_;
  io::Timer timer_;
  io::Worker scanners_;
};

}  // namespace dmcast::server::catalog
