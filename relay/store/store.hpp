#pragma once

#include "relay/store/filler.hpp"
#include "relay/store/readers.hpp"

namespace dmcast::relay::store {

/// All that a relay decides about stored clips: what to keep, what to fetch, and when. It does no I/O and
/// sees no packet, so `dmcast replay` runs it as it is.
class Store {
 public:
  Store(Storage& storage, Upstream& upstream) : storage_(storage), fetches(upstream, settings_) {}

  void configure(const protocol::StoreSettings& settings);
  const protocol::StoreSettings& settings() const { return settings_; }

  /// A segment has become whole in memory, from the disk or the link.
  void arrived(CachedClip& clip, SegmentNumber segment, ClusterTime now);
  /// It could not be written, or was found damaged.
  void lost_from_disk(CachedClip& clip, SegmentNumber segment);
  void fetch_ended(protocol::StreamId id, bool whole, ClusterTime now);
  /// The link has gone down, with all that was being fetched, or has come up.
  void link_changed(ClusterTime now);

  /// Whether anything still points to the clip.
  bool uses(const CachedClip& clip) const;
  static bool holds_rest(const CachedClip& clip, Duration from);
  /// The longest stretches that it has of a clip from that position on, in order. Their `node` is empty.
  static std::vector<protocol::Holding> holdings(const CachedClip& clip, Duration from);

  void advance(ClusterTime now);
  ClusterTime deadline() const { return std::min(readers.deadline(), filler.deadline()); }

 private:
  Storage& storage_;
  protocol::StoreSettings settings_;

 public:
  SegmentCache cache;
  Fetches fetches;
  Room room{cache, storage_, settings_};
  Readers readers{cache, room, fetches, storage_, settings_};
  Filler filler{cache, room, fetches, settings_};
};

}  // namespace dmcast::relay::store
