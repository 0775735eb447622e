#pragma once

#include "relay/engine/engine.hpp"
#include "relay/engine/segment_buffers.hpp"
#include "relay/store/disk.hpp"
#include "relay/store/store.hpp"

namespace dmcast::relay {

/// Carries out what a relay's store decides: moves packets between the link, memory and the disk.
class SegmentStorage final : store::Storage {
 public:
  struct Handlers {
    std::function<ClusterTime()> now;
    /// A clip's index has become known.
    std::function<void(store::CachedClip& clip)> on_indexed;
    /// Something has come from the disk.
    std::function<void()> on_change;
  };

  /// Without a `folder` it has no disk.
  SegmentStorage(io::Loop& loop, engine::Engine& engine, store::Upstream& upstream,
                 const std::filesystem::path& folder, Handlers handlers);
  ~SegmentStorage() override;

  store::CachedClip& add_clip(const std::string& digest, protocol::ClipIndex index);

  /// Throws BadInput for a packet that the fetch cannot have brought.
  void take_fetched(const protocol::Fetch& fetch, const protocol::Packet& packet, bool first);
  /// Keeps a packet that a ring has, if there is room.
  void take_pushed(engine::ClipSupply& supply, const protocol::Packet& packet);
  /// For one more block.
  void make_room();
  /// What RTP rings take of a `memory` that is a time.
  void set_ring_time(Duration time) { ring_time_ = time; }

  /// Told what recordings of live clips take of `disk`, and returns what they may: half, of what is not to be
  /// held.
  Bytes lend_disk(Bytes taken);

  /// Lets go of what will not become whole, and of the indexes of clips that have long been unused.
  void tidy();

  store::Store store;
  std::optional<store::Disk> disk;

 private:
  Duration present_until(store::CachedClip& clip, Duration from) override;
  std::int64_t other_memory(std::int64_t cached) const override;
  std::int64_t disk_capacity() const override;
  bool disk_is_busy() const override { return disk && disk->is_busy(); }
  void load(store::CachedClip& clip, store::SegmentNumber segment) override { disk->load(clip, segment); }
  bool save(store::CachedClip& clip, store::SegmentNumber segment) override;
  void drop(store::CachedClip& clip, store::SegmentNumber segment, store::Tier tier) override;

  void put(engine::ClipSupply& supply, const protocol::Packet& packet);
  void found(store::SegmentFile file);
  void loaded(const std::string& digest, store::SegmentNumber segment, std::string_view body);
  void lost(const std::string& digest, std::optional<store::SegmentNumber> segment);
  void forget_unused_clips();

  engine::Engine& engine_;
  Handlers handlers_;
  std::map<std::string, engine::SupplyPtr, std::less<>> supplies_;  // of each clip that has an index
  engine::SegmentBuffers buffers_;
  Duration ring_time_{};
  Bytes lent_;
};

}  // namespace dmcast::relay
