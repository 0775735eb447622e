#pragma once

#include <map>
#include <random>
#include <string>

#include "common/protocol/clip_index.hpp"

namespace dmcast::relay::store {

using protocol::SegmentNumber;

enum Tier : std::uint8_t { in_memory, on_disk };
inline constexpr std::array tiers{in_memory, on_disk};

/// How firmly a tier holds a segment. Room is made from the first kind, and then from the second.
enum Grip : std::uint8_t {
  ordinary,
  favoured,  ///< Its clip is to be held, or is booked.
  pinned,
  absent
};

enum class Pin {
  in_use,  ///< It is about to be sent, so it stays in memory.
  kept     ///< A viewer has been promised it, so it stays in memory or on disk.
};

struct CachedClip {
  struct Segment {
    float uses = 0;             ///< Faded up to `used_at`.
    std::uint32_t used_at = 0;  ///< Unix time.
    std::array<std::uint32_t, 2> pins{};
    std::array<std::uint32_t, 2> place{};  ///< In the tier's list of those with its grip.
    std::array<Grip, 2> grip{absent, absent};
  };

  bool has(SegmentNumber segment, Tier tier) const { return segments[segment].grip[tier] != absent; }
  bool has(SegmentNumber segment) const { return has(segment, in_memory) || has(segment, on_disk); }
  bool is_pinned(SegmentNumber segment) const {
    return segments[segment].pins != std::array<std::uint32_t, 2>{};
  }
  bool is_held_on_disk() const { return favoured && held_in[on_disk] == segments.size(); }
  bool is_whole() const { return held == segments.size(); }
  Duration end() const { return protocol::start_of(index.segments()); }

  std::string digest;
  protocol::ClipIndex index;
  std::vector<Segment> segments;
  /// How many of its segments each tier has, and either.
  std::array<SegmentNumber, 2> held_in{};
  SegmentNumber held = 0;
  /// Those without a packet, which count as held.
  SegmentNumber empty = 0;
  ClusterTime last_used;
  bool favoured = false;
  /// When those who are playing were at its beginning, rising.
  std::vector<ClusterTime> starts;
};

/// Which segments a relay has, and which of them is the least likely to be wanted. It holds no video itself.
///
/// A segment's worth is how often it has been used, faded over a day, and more if a viewer is on the way to
/// it.
class SegmentCache {
 public:
  struct Entry {
    CachedClip* clip = nullptr;
    SegmentNumber segment = 0;
  };

  /// The reference stays good until the clip is forgotten.
  CachedClip& add(const std::string& digest, protocol::ClipIndex index);
  CachedClip* find(std::string_view digest);
  /// It must have nothing held or pinned.
  void forget(const CachedClip& clip);
  std::map<std::string, CachedClip, std::less<>>& clips() { return clips_; }
  const std::map<std::string, CachedClip, std::less<>>& clips() const { return clips_; }

  /// Memory is counted in bytes, or else in microseconds of video. The disk is always counted in bytes.
  void count_memory_in_time(bool in_time);
  std::int64_t cost(const CachedClip& clip, SegmentNumber segment, Tier tier) const;
  std::int64_t cost(const CachedClip& clip, Tier tier) const;
  std::int64_t taken(Tier tier, Grip grip) const { return taken_[tier][grip]; }
  std::int64_t taken(Tier tier) const {
    return taken(tier, ordinary) + taken(tier, favoured) + taken(tier, pinned);
  }

  void set_held(CachedClip& clip, SegmentNumber segment, Tier tier, bool held);
  void pin(CachedClip& clip, SegmentNumber segment, Pin pin);
  void unpin(CachedClip& clip, SegmentNumber segment, Pin pin);
  void set_favoured(CachedClip& clip, bool favoured);
  static void note_use(CachedClip& clip, SegmentNumber segment, ClusterTime now);

  /// What to evict next among those with that grip; nothing if there is none.
  std::optional<Entry> least_wanted(Tier tier, Grip grip, ClusterTime now);

 private:
  /// The last one that was evicted, whose neighbours are likely to be worth as little.
  struct Trail {
    Entry entry;
    float worth = 0;
    int steps_left = 0;
  };

  static float worth(const Entry& entry, Tier tier, ClusterTime now);
  static Grip grip_due(const CachedClip& clip, SegmentNumber segment, Tier tier);
  void set_grip(CachedClip& clip, SegmentNumber segment, Tier tier, Grip grip);
  void update_grips(CachedClip& clip, SegmentNumber segment);

  std::map<std::string, CachedClip, std::less<>> clips_;
  bool memory_in_time_ = false;
  std::array<std::array<std::vector<Entry>, 2>, 2> lists_;  // by tier, the ordinary and the favoured
  std::array<std::array<std::int64_t, 3>, 2> taken_{};
  std::array<Trail, 2> trails_;
  std::minstd_rand random_;
};

}  // namespace dmcast::relay::store
