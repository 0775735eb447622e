#pragma once

#include <deque>
#include <set>

#include "common/base/files.hpp"
#include "common/io/worker.hpp"
#include "relay/store/checked_file.hpp"
#include "relay/store/segment_cache.hpp"
#include "relay/store/segment_file.hpp"

namespace dmcast::relay::store {

/// The folder in which a relay keeps segments. One thread reads and another writes, so that whatever the disk
/// does, the loop never waits for it.
class Disk {
 public:
  /// Called on the loop.
  struct Handlers {
    /// A clip's file, found at the start or just imported. It replaces whatever was known of that clip.
    std::function<void(SegmentFile file)> on_found;
    /// A segment was not written after all, or cannot be read back. Without one, the clip's file has gone.
    std::function<void(const std::string& digest, std::optional<SegmentNumber> segment)> on_lost;
    std::function<void(const std::string& digest, SegmentNumber segment, std::string_view body)> on_loaded;
    /// A load has failed for a reason that may pass.
    std::function<void(const std::string& digest, SegmentNumber segment)> on_unread;
  };

  /// Throws Failure only if another relay has the folder. Any other fault shows in warnings().
  Disk(io::Loop& loop, std::filesystem::path folder, Handlers handlers);

  /// Whether all files that were there at the start have been found.
  bool scanned() const { return scanned_; }
  /// How much of `limit` it may hold: less if it is full, and 0 if it cannot be written.
  std::int64_t capacity(std::int64_t limit) const;
  bool is_busy() const { return queued_bytes_ > most_queued_bytes / 2; }

  void load(const CachedClip& clip, SegmentNumber segment);
  using FindInFile = std::function<std::optional<io::FileRanges>(CheckedFile&)>;
  /// Asks the clip's file for something in the segments from `first` to `last`. Has those of them checked
  /// that are not, and a few more.
  std::optional<io::FileRanges> locate(const CachedClip& clip, SegmentNumber first, SegmentNumber last,
                                       const FindInFile& find);
  /// Calls back once all that locate() has begun to check is done.
  void after_checks(io::Callback done);
  /// Returns false if too much is waiting to be written. `taken` is all that the disk holds now.
  bool save(const CachedClip& clip, SegmentNumber segment, std::string body, std::int64_t taken);
  /// The clip's file goes with its last segment.
  void erase(const CachedClip& clip, SegmentNumber segment);
  /// Replaces a small file of the relay's own.
  void write_file(const std::string& name, std::function<std::string()> content);
  /// Blocks until all has been written.
  void flush();

  std::vector<std::string> warnings() const;
  std::uint64_t damaged() const { return damaged_; }

 private:
  static constexpr std::size_t most_queued_bytes = std::size_t{64} << 20;
  using Key = std::pair<std::string, SegmentNumber>;

  /// A clip that viewers are sent straight from its file.
  struct SentFile {
    std::shared_ptr<CheckedFile> file;
    /// From before it was last written to, while sockets still send from them.
    std::vector<std::shared_ptr<CheckedFile>> outdated;
    std::set<SegmentNumber> being_checked;
    /// Their room is given back later: punching a hole may zero pages that are still in a socket.
    std::map<SegmentNumber, RecordPlace> erased;
    Duration used_at{};
  };

  void check(const CachedClip& clip, SentFile& sent, SegmentNumber segment);
  void note_damage(const std::string& digest, SegmentNumber segment, const std::optional<DiskError>& error);
  void close_unused_files();
  void punch(const std::string& digest, const RecordPlace& place);
  std::filesystem::path path_of(const std::string& digest) const;
  /// `work` runs on the writing thread. `done` is told the errno value with which it failed, or 0.
  void write(std::function<void()> work, std::function<void(int error)> done = {});
  void scan();
  void take_up(std::vector<SegmentFile> files);
  void sync();
  void tick();

  std::filesystem::path folder_;
  Handlers handlers_;
  Descriptor lock_;
  bool scanned_ = false;
  std::map<std::string, std::uint64_t> header_sizes_;  // of each clip that has a file
  std::map<Key, std::shared_ptr<const std::string>> unwritten_;
  std::map<std::string, SentFile> sent_files_;
  std::size_t queued_bytes_ = 0;
  std::set<std::string> unsynced_;
  std::array<std::deque<Duration>, 2> waiting_since_;  // of the reads and of the writes

  /// What went wrong last, and when to try again.
  std::string write_error_;
  std::optional<std::int64_t> full_at_;
  Duration retry_at_{};
  std::string read_error_;
  Duration read_failed_at_{};
  std::uint64_t damaged_ = 0;

  io::Timer timer_;
  io::Worker reader_;
  io::Worker writer_;
};

/// Below a relay's folder: its clips, and those that have been imported and that it has not seen yet.
inline constexpr std::string_view clips_folder = "clips";
inline constexpr std::string_view incoming_folder = "incoming";
inline constexpr std::string_view segment_file_extension = ".segments";

}  // namespace dmcast::relay::store
