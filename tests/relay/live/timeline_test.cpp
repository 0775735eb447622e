#include "relay/live/timeline.hpp"

#include <gmock/gmock.h>

namespace dmcast::relay::live {
namespace {

/// A packet each half second, and a keyframe each second.
void broadcast(Timeline& timeline, Duration from, Duration until) {
  for (Duration due = from; due < until; due += 500ms) timeline.add({0, due, due % 1s == 0s});
}

TEST(LiveTimeline, CutsAtKeyframesAndKeepsItsNumbersAsThePastIsDropped) {
  Timeline timeline(2s);
  broadcast(timeline, 100s, 107s);
  const protocol::LiveListing all = timeline.listing(0s);
  EXPECT_THAT(all.lengths, testing::ElementsAre(2s, 2s, 2s));
  timeline.drop_before(101s);
  EXPECT_EQ(timeline.listing(0s).begin, 102s);
  EXPECT_EQ(timeline.listing(0s).first_number, all.first_number + 1);
}

TEST(LiveTimeline, EndsAStretchWhereTheServerRestartedHoweverQuickly) {
  Timeline timeline(2s);
  broadcast(timeline, 100s, 102s);
  timeline.add({2 * protocol::renumbering, 103s, true});
  timeline.add({2 * protocol::renumbering + 1, 105s, true});
  EXPECT_THAT(timeline.listing(0s).lengths, testing::ElementsAre(1500ms + 1us, -1500ms + 1us, 2s));
}

TEST(LiveTimeline, ListsASilenceAsANegativeLength) {
  Timeline timeline(2s);
  broadcast(timeline, 100s, 102s);
  broadcast(timeline, 110s, 113s);
  EXPECT_THAT(timeline.listing(0s).lengths, testing::ElementsAre(1500ms + 1us, -8500ms + 1us, 2s));
  EXPECT_EQ(timeline.listing(110s).silences_before, 1U);
}

}  // namespace

}  // namespace dmcast::relay::live
