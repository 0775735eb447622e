#pragma once

#include "relay/store/fetches.hpp"
#include "relay/store/room.hpp"

namespace dmcast::relay::store {

/// Fetches clips whole, in spare bandwidth, before anybody plays them.
class Filler {
 public:
  struct Goal {
    CachedClip* clip = nullptr;
    bool booked = false;  ///< It does not wait for `fill_hours`.
    bool fits = false;    ///< Set by the filler.
  };

  Filler(SegmentCache& cache, Room& room, Fetches& fetches, const protocol::StoreSettings& settings)
      : cache_(cache), room_(room), fetches_(fetches), settings_(settings) {}

  /// The first are fetched first. One that does not fit whole beside those before it is left out.
  void set_goals(std::vector<Goal> goals);
  const std::vector<Goal>& goals() const { return goals_; }
  void set_paused(bool paused) { paused_ = paused; }

  void advance(ClusterTime now);
  ClusterTime deadline() const { return deadline_; }
  /// A fetch has ended, so there may be room for another.
  void wake() { deadline_ = std::min(deadline_, goals_.empty() ? never : ClusterTime()); }

 private:
  /// Returns when to go on, unless it has asked for all that the clip lacks.
  std::optional<ClusterTime> fill(CachedClip& clip, ClusterTime now);

  SegmentCache& cache_;
  Room& room_;
  Fetches& fetches_;
  const protocol::StoreSettings& settings_;
  std::vector<Goal> goals_;
  bool paused_ = false;
  std::size_t goal_ = 0;
  SegmentNumber segment_ = 0;
  ClusterTime next_pass_;
  ClusterTime deadline_ = never;
};

}  // namespace dmcast::relay::store
