#pragma once

#include <unordered_map>

#include "common/protocol/fetch.hpp"
#include "relay/store/segment_cache.hpp"

namespace dmcast::relay::store {

using protocol::Urgency;

/// The way to the parent.
class Upstream {
 public:
  virtual ~Upstream() = default;
  virtual bool linked() const = 0;
  /// Each is answered by packets, and then by Store::fetch_ended(), unless it is cancelled.
  virtual void fetch(const protocol::Fetch& fetch) = 0;
  virtual void cancel(protocol::StreamId id) = 0;
};

/// What a relay has asked its parent for, and how much of the link that leaves spare.
class Fetches {
 public:
  /// The ids of fetches stay below this.
  static constexpr protocol::StreamId id_limit = 1U << 31;

  /// A segment, from a position in it on.
  struct Part {
    CachedClip* clip = nullptr;
    Duration from{};

    SegmentNumber segment() const { return protocol::segment_at(from); }
    Duration until() const { return protocol::start_of(segment() + 1); }
  };

  /// A stream that the plan has room for on the link.
  struct Reservation {
    std::uint64_t id = 0;
    ClusterTime start;
    std::int64_t cost = 0;  ///< In the unit of the link's limit.
  };

  Fetches(Upstream& upstream, const protocol::StoreSettings& settings)
      : upstream_(upstream), settings_(settings) {}

  bool is_limited() const { return settings_.link_streams || settings_.link_rate; }
  bool counts_streams() const { return settings_.link_streams.has_value(); }
  std::int64_t limit() const {
    return settings_.link_rate ? settings_.link_rate->per_second : settings_.link_streams.value_or(0);
  }
  /// What a stream of that clip takes of the link, going by its densest segment.
  std::int64_t cost_of(const CachedClip& clip) const;
  /// What planned RTP streams take of the link.
  void set_pushed_load(std::int64_t load);
  void set_repair_rate(BitRate rate) { repair_rate_ = rate; }
  /// The most that read-ahead and fill may take, while the link is congested.
  void set_ceiling(std::optional<BitRate> ceiling);

  bool has_spare() const { return !is_limited() || usable_spare() >= (settings_.link_rate ? least_rate : 1); }
  bool has_spare_fetches() const { return spare_fetches_ > 0; }
  /// Counts video that has come in spare bandwidth by other means, and returns how long that has taken the
  /// link.
  Duration take_spare(Duration length, Bytes on_the_wire, ClusterTime now);

  /// Whether it has come, or is coming soon enough for a reader with that start and urgency.
  bool covers(const Part& part, ClusterTime start, Urgency urgency) const;
  void add_reserved(const Part& part, const Reservation& reservation);
  /// Fetches in spare bandwidth, or returns when to try again. Of those who wait, the more urgent go first,
  /// and then those with the least `buffered`.
  std::optional<ClusterTime> add_spare(const Part& part, ClusterTime start, Urgency urgency,
                                       Duration buffered, ClusterTime now);

  /// Returns what it was for.
  std::optional<Part> end(protocol::StreamId id, bool whole);
  /// Whether any of a segment is on its way.
  bool expects(const CachedClip& clip, SegmentNumber segment) const;
  bool has_any(const CachedClip& clip) const;
  /// Forgets which parts of a segment have come. With `cancel_too`, also stops what viewers wanted of it.
  void forget(const CachedClip& clip, SegmentNumber segment, bool cancel_too);
  /// The link has closed, and all that was awaited is lost.
  void clear();

  /// The reservations that have a fetch under way.
  std::size_t streams() const { return reserved_.size(); }
  /// Rises whenever spare fetches were given up, so that whoever made them looks again.
  std::uint64_t setbacks() const { return setbacks_; }

 private:
  static constexpr std::int64_t least_rate = 8000;

  struct Entry {
    protocol::StreamId id = 0;  ///< 0 once it has come.
    Part part;
    ClusterTime start;
    Urgency urgency = Urgency::reserved;
    std::uint64_t reservation = 0;
  };
  using Key = std::pair<const CachedClip*, SegmentNumber>;
  struct KeyHash {
    std::size_t operator()(const Key& key) const noexcept {
      // Not of the address, which would make the order of fetches differ from run to run.
      return std::hash<std::string>()(key.first->digest) + key.second;
    }
  };
  using Entries = std::unordered_multimap<Key, Entry, KeyHash>;

  void add(Entry entry, BitRate max_rate);
  void release(Entry& entry);
  Entries::iterator cancel(Entries::iterator entry);
  std::int64_t spare() const { return limit() - pushed_load_ - reserved_load_; }
  /// Less what repairs take, and a little for control messages and to keep the queues empty.
  std::int64_t usable_spare() const {
    return settings_.link_rate ? spare() - spare() / 16 - repair_rate_.per_second : spare();
  }
  void make_way();

  Upstream& upstream_;
  const protocol::StoreSettings& settings_;
  Entries entries_;
  std::unordered_map<protocol::StreamId, Key> by_id_;
  protocol::StreamId last_id_ = 0;

  /// How many fetches each reservation has under way, and its cost.
  std::unordered_map<std::uint64_t, std::pair<int, std::int64_t>> reserved_;
  std::int64_t reserved_load_ = 0;
  std::int64_t pushed_load_ = 0;
  std::size_t spare_fetches_ = 0;
  std::int64_t spare_granted_ = 0;
  ClusterTime spare_free_at_;
  BitRate repair_rate_;
  std::optional<BitRate> ceiling_;
  ClusterTime below_ceiling_at_;
  std::uint64_t setbacks_ = 0;
};

}  // namespace dmcast::relay::store
