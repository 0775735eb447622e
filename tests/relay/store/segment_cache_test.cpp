#include "relay/store/segment_cache.hpp"

#include <gtest/gtest.h>

namespace dmcast::relay::store {
namespace {

class Cache : public testing::Test {
 protected:
  CachedClip& add_held(const std::string& name, int uses, ClusterTime used) {
    CachedClip& clip = cache.add(name, protocol::ClipIndex::constant(20s, BitRate{1'000'000}));
    for (SegmentNumber segment = 0; segment < clip.segments.size(); ++segment) {
      cache.set_held(clip, segment, in_memory, true);
      for (int i = 0; i < uses; ++i) SegmentCache::note_use(clip, segment, used);
    }
    return clip;
  }

  void evict(int segments) {
    for (int i = 0; i < segments; ++i) {
      const SegmentCache::Entry entry = cache.least_wanted(in_memory, ordinary, now).value();
      cache.set_held(*entry.clip, entry.segment, in_memory, false);
    }
  }

  SegmentCache cache;
  ClusterTime now{500'000h};
};

TEST_F(Cache, OftenOutweighsLatelyUntilItHasFaded) {
  const CachedClip& last_week = add_held("last week's", 20, now - 7 * 24h);
  const CachedClip& often = add_held("often", 3, now - 2h);
  const CachedClip& lately = add_held("lately", 1, now);
  evict(10);
  EXPECT_EQ(last_week.held, 0U);
  evict(10);
  EXPECT_EQ(lately.held, 0U);
  EXPECT_TRUE(often.is_whole());
}

TEST_F(Cache, WhatAViewerIsComingToOutlastsWhatItHasPassed) {
  add_held("often", 10, now);
  CachedClip& playing = add_held("playing", 1, now);
  playing.starts = {now - 9s};
  evict(15);
  for (SegmentNumber segment = 0; segment < 10; ++segment)
    EXPECT_EQ(playing.has(segment), segment >= 5) << segment;
}

TEST_F(Cache, APromisedSegmentMayLeaveMemoryOnlyOnceItIsOnDisk) {
  CachedClip& clip = add_held("film", 1, now);
  cache.pin(clip, 3, Pin::kept);
  evict(9);
  EXPECT_FALSE(cache.least_wanted(in_memory, ordinary, now));
  EXPECT_EQ(cache.taken(in_memory), cache.cost(clip, 3, in_memory));
  cache.set_held(clip, 3, on_disk, true);
  EXPECT_FALSE(cache.least_wanted(on_disk, ordinary, now));
  evict(1);
  EXPECT_EQ(cache.taken(in_memory), 0);
}

}  // namespace
}  // namespace dmcast::relay::store
