#pragma once

#include "common/protocol/store.hpp"
#include "relay/store/segment_cache.hpp"

namespace dmcast::relay::store {

/// Where the video really lies. In a replay there is none.
class Storage {
 public:
  virtual ~Storage() = default;

  /// Of the packets due from `from` on, the first that memory lacks is due at this or later; the
  /// segment's end if it lacks none before that. Those that it has stay until the segment is dropped.
  virtual Duration present_until(CachedClip& clip, Duration from) = 0;
  /// What rings and incomplete segments take of memory, beside the `cached` amount of whole segments.
  virtual std::int64_t other_memory(std::int64_t cached) const = 0;
  /// How much the disk may hold at present; 0 if there is none, or it cannot be written.
  virtual std::int64_t disk_capacity() const = 0;

  virtual bool disk_is_busy() const = 0;

  /// Answered by Store::arrived() or Store::lost_from_disk().
  virtual void load(CachedClip& clip, SegmentNumber segment) = 0;
  /// Returns false if the disk cannot take it now.
  virtual bool save(CachedClip& clip, SegmentNumber segment) = 0;
  /// In memory, this may also be a segment that is incomplete.
  virtual void drop(CachedClip& clip, SegmentNumber segment, Tier tier) = 0;
};

/// Keeps memory and disk within their limits.
class Room {
 public:
  Room(SegmentCache& cache, Storage& storage, const protocol::StoreSettings& settings)
      : cache_(cache), storage_(storage), settings_(settings) {}

  /// In the tier's unit.
  std::int64_t capacity(Tier tier) const;
  /// The tier that keeps things for later.
  Tier main_tier() const { return capacity(on_disk) > 0 ? on_disk : in_memory; }
  /// What is neither promised nor favoured.
  std::int64_t spare(Tier tier) const { return free(tier) + cache_.taken(tier, ordinary); }

  /// False while the disk is behind with its writing.
  bool takes_more() const { return !storage_.disk_is_busy(); }

  /// Evicts, up to that grip, until `amount` more would fit. Returns whether it does.
  bool make(Tier tier, std::int64_t amount, Grip up_to, ClusterTime now);
  /// A segment has become whole in memory. It goes to the disk too, if that is where it belongs.
  void add(CachedClip& clip, SegmentNumber segment, ClusterTime now);
  void save(CachedClip& clip, SegmentNumber segment, ClusterTime now);

 private:
  std::int64_t free(Tier tier) const;

  SegmentCache& cache_;
  Storage& storage_;
  const protocol::StoreSettings& settings_;
};

}  // namespace dmcast::relay::store
