#pragma once

#include <sys/stat.h>

#include <unordered_map>

#include "common/io/tcp_socket.hpp"
#include "relay/store/segment_file.hpp"

namespace dmcast::relay::store {

/// A clip's segment file, open for the kernel to send from. It offers only records that have lately passed
/// their checksums, that nobody has written to since, and that are still in the page cache.
class CheckedFile {
 public:
  /// What checking a record has found.
  struct Record {
    struct Keyframe {
      Duration due{};
      std::uint64_t offset = 0;
    };

    /// The packets point into the body, which has passed its checksum.
    Record(const RecordPlace& place, std::string_view body, std::span<const protocol::Packet> packets);

    /// Of the payloads in the file.
    std::uint64_t begin = 0;
    std::uint64_t end = 0;
    std::vector<Keyframe> keyframes;
    Duration checked_at = monotonic_now();
    Duration sent_at = -forever;
  };

  /// Waits for the disk, and throws DiskError. Records must be read after this.
  explicit CheckedFile(const std::filesystem::path& path);

  bool is_unchanged() const;
  /// Whether a socket may still be sending from it.
  bool is_in_use() const { return file_.use_count() > 1; }

  void add(protocol::SegmentNumber segment, Record record) {
    records_.insert_or_assign(segment, std::move(record));
  }
  bool has(protocol::SegmentNumber segment) const { return records_.contains(segment); }
  void forget_checked_before(Duration time);

  /// The packets from the keyframe at `from` up to the one at `until`, which is `forever` for the clip's end.
  /// Those records that are found to have left the page cache are forgotten.
  std::optional<io::FileRanges> ranges(const protocol::ClipIndex& index, Duration from, Duration until);
  /// Likewise the clip's bytes from `first` up to `end`, or only to the end of the segment that they begin
  /// in.
  std::optional<io::FileRanges> bytes(const protocol::ClipIndex& index, std::uint64_t first,
                                      std::uint64_t end);

 private:
  /// Null unless it can be sent at once.
  const Record* record_to_send(protocol::SegmentNumber segment);
  bool is_cached(std::uint64_t begin, std::uint64_t end) const;

  std::shared_ptr<const Descriptor> file_;
  struct stat opened_as_ {};
  std::shared_ptr<void> mapping_;  // never read: it is for asking what is in the page cache
  std::unordered_map<protocol::SegmentNumber, Record> records_;
};

}  // namespace dmcast::relay::store
