#pragma once

#include <filesystem>
#include <map>

#include "common/io/worker.hpp"
#include "relay/engine/clip_supply.hpp"
#include "relay/live/record.hpp"

namespace dmcast::relay::live {

/// A live clip's past on disk: files of a minute each, of which the oldest go first. No call waits for the
/// disk.
class Recording {
 public:
  /// A record in the clip's packet store. It stays there while anything points to it.
  class Loaded;

  /// The workers must outlive it.
  Recording(std::filesystem::path folder, engine::SupplyPtr supply, io::Worker& writer, io::Worker& reader);

  /// Whether it knows what its folder has.
  bool is_open() const { return open_; }
  void for_each(const std::function<void(const RecordHeader&)>& visit) const;
  /// Of what is on disk; `forever` if nothing is.
  Duration oldest() const { return records_.empty() ? forever : records_.begin()->second.header.first_due; }
  Bytes size() const { return size_; }
  /// Rises whenever it loses a record.
  std::uint64_t losses() const { return losses_; }
  /// Why the last write failed, if it did.
  const std::string& error() const { return error_; }

  /// In rising order.
  void add(const protocol::Packet& packet);
  /// Writes what has been added, without waiting for the rest of its record.
  void flush();
  /// Returns false if only the file that is being written is left.
  bool drop_oldest_file();
  /// Drops the files that have nothing from that position on.
  void drop_before(Duration position);

  /// The last position up to which it has every packet from `from` on.
  std::optional<Duration> whole_until(Duration from) const;
  /// Begins to load the records that overlap a stretch.
  std::vector<std::shared_ptr<Loaded>> load(Duration from, Duration until);

 private:
  struct Entry {
    RecordHeader header;
    protocol::PacketNumber file = 0;  ///< Named by its first packet.
    std::uint64_t offset = 0;
    std::weak_ptr<Loaded> loaded;
  };
  struct File {
    Bytes size;
    Duration last_due{};
  };

  static std::vector<Entry> scan(const std::filesystem::path& folder);
  void remember(const Entry& entry);
  std::filesystem::path path_of(protocol::PacketNumber file) const;
  void read(const Entry& entry, const std::shared_ptr<Loaded>& loaded);

  std::filesystem::path folder_;
  engine::SupplyPtr supply_;
  io::Worker& writer_;
  io::Worker& reader_;
  bool open_ = false;
  std::multimap<Duration, Entry> records_;  // by their last due time
  std::map<protocol::PacketNumber, File> files_;
  Bytes size_;
  RecordWriter pending_;
  std::optional<RecordHeader> file_began_with_;  // of the file that is being written
  protocol::PacketNumber recorded_until_ = 0;
  int unwritten_ = 0;
  std::uint64_t losses_ = 0;
  std::string error_;
  std::shared_ptr<Recording*> self_ = std::make_shared<Recording*>(this);  // for the workers' results
};

}  // namespace dmcast::relay::live
