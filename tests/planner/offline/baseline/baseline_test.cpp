#include "planner/offline/baseline/batching.hpp"
#include "planner/offline/baseline/lru_cache.hpp"
#include "tests/planner/support/problems.hpp"
#include "tests/support/checks.hpp"

namespace dmcast::planner::offline::baseline {
namespace {

using testing::ElementsAre;

TEST(Batching, ViewersWaitForTheLastOfTheirBatch) {
  const Batching batching = batch_requests(path_problem({""}, {0, 2, 8, 9}), 3min);
  EXPECT_THAT(batching.connections, ElementsAre(Connection{1, 0, 2min}, Connection{1, 0, 9min}));
  EXPECT_EQ(batching.longest_wait, 2min);
  EXPECT_EQ(batching.mean_wait, 45s);
}

TEST(Batching, FewerStreamsMeanALongerWait) {
  const Problem problem = path_problem({""}, {0, 2, 8, 9});
  for (const auto& [streams, wait] : {std::pair{4, 0min}, {3, 1min}, {2, 2min}, {1, 9min}, {0, 9min}}) {
    EXPECT_EQ(batch_to_fit(problem, {0, streams}).longest_wait, wait) << streams;
  }
}

TEST(LruCache, NeedsRoomForWhatBothViewersTouchDuringTheGap) {
  const Problem problem = path_problem({""}, {0, 2}, "duration: 1h");
  EXPECT_THAT(lru_peak_streams(problem, {0s, 0s}, 10s), ElementsAre(0, 2));
  EXPECT_THAT(lru_peak_streams(problem, {0s, 3min}, 10s), ElementsAre(0, 2));
  EXPECT_THAT(lru_peak_streams(problem, {0s, 250s}, 10s), ElementsAre(0, 1));
}

TEST(LruCache, MissesGoToTheParentAndStreamsEndWithTheClip) {
  EXPECT_THAT(lru_peak_streams(path_problem({"", ""}, {0, 2}), {0s, 1h, 0s}, 10s), ElementsAre(0, 1, 2));
  EXPECT_THAT(lru_peak_streams(path_problem({""}, {0, 10, 600}, "duration: 10min"), {0s, 0s}, 10s),
              ElementsAre(0, 1));
}

TEST(LruCache, SegmentsShrinkForShortGaps) {
  EXPECT_EQ(lru_segment_for(path_problem({""}, {0, 600}, "duration: 1h")), 10s);
  EXPECT_EQ(lru_segment_for(path_problem({""}, {0, 1}, "duration: 1h")), 300ms);
}

}  // namespace
}  // namespace dmcast::planner::offline::baseline
