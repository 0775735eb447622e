#pragma once

#include "common/protocol/messages.hpp"
#include "relay/engine/engine.hpp"
#include "relay/live/recording.hpp"
#include "relay/live/timeline.hpp"

namespace dmcast::relay::live {

/// What a node has of its live clips' past beyond the rings. It records the clips that have `keep`, and
/// brings back into memory what the outputs are about to send. The server also has a timeline of each live
/// clip.
class Past {
 public:
  struct Options {
    bool is_server = false;
    std::filesystem::path folder;  ///< Empty if nothing is recorded.
    std::function<ClusterTime()> now;
    /// Told what the recordings take of the disk, and returns what they may.
    std::function<Bytes(Bytes taken)> room;
    /// Told what the operator should know, and an empty text once that is over.
    std::function<void(std::string)> warn;
  };

  Past(io::Loop& loop, engine::Engine& engine, Options options);

  /// Before the engine gets it. The server's ring of a clip that is recorded is cut short.
  void configure(protocol::Configuration& configuration);

  std::optional<protocol::LiveListing> listing(const std::string& key, Duration from) const;
  /// The last position up to which the disk has every packet from `from` on.
  std::optional<Duration> whole_until(const std::string& key, Duration from) const;
  /// Brings a stretch into memory, and keeps it there while the result lives.
  std::shared_ptr<void> load(const std::string& key, Duration from, Duration until);
  /// Blocks until all is on disk.
  void stop();

 private:
  struct Clip {
    /// From where on the server has it in its ring.
    Duration ring_from(ClusterTime now) const;

    std::string name;
    Duration keep{};
    Duration longest_delay{};  ///< That the planner has promised, on the server.
    engine::SupplyPtr supply;
    std::optional<Recording> recording;
    std::optional<Timeline> timeline;
    bool followed = false;
    protocol::PacketNumber next = 0;
    ClusterTime moved_at;
    std::uint64_t losses_seen = 0;
    Duration first_due = forever;  ///< Of the packets that have come since the daemon started.
    std::map<std::shared_ptr<Recording::Loaded>, ClusterTime>
        loaded;  ///< With when an output last wanted each.
  };

  void put(const protocol::ClipEntry& entry, bool records);
  void start_workers();
  void tick();
  void follow(Clip& clip, ClusterTime now);
  void load_for_outputs(ClusterTime now);
  void trim(ClusterTime now);
  void remove_strangers();

  engine::Engine& engine_;
  Options options_;
  io::Loop& loop_;
  std::optional<io::Worker> writer_;  // these two once there is a recording
  std::optional<io::Worker> reader_;
  bool has_disk_;
  std::map<std::string, protocol::ClipEntry> entries_;  // of all live clips, by name
  std::map<std::string, Clip> clips_;                   // by key
  ClusterTime trimmed_at_;
  std::string shortage_;
  ClusterTime short_of_room_until_;
  io::Timer timer_;
};

}  // namespace dmcast::relay::live
