#include "planner/model/checker.hpp"
#include "planner/model/usage.hpp"
#include "planner/offline/paper/front_lifting.hpp"
#include "tests/planner/support/problems.hpp"
#include "tests/support/checks.hpp"

// The paper's own examples, and what it leaves to Remark 3.1.
namespace dmcast::planner::offline::paper {
namespace {

using testing::ElementsAre;
using testing::UnorderedElementsAre;
using C = Connection;

const std::vector<int> figure_1{0, 2, 8, 9};
const std::vector<int> figure_7{0, 5, 12, 22, 26, 30};

TEST(Chandelier, OneStreamNeedsNineMinutesAndTwoNeedThree) {
  EXPECT_THAT(tree_heuristic(path_problem({"bandwidth: 1"}, figure_1)), ElementsAre(C{1, 0, 0s, 9min}));
  EXPECT_THAT(tree_heuristic(path_problem({"bandwidth: 2"}, figure_1)),
              ElementsAre(C{1, 0, 0s, 2min}, C{1, 0, 8min, 1min}));
}

TEST(Chandelier, MinTrafficStopsOnceTheBuffersFit) {
  for (const auto& [memory, connections] :
       {std::pair{"9min", 1}, {"8min", 2}, {"3min", 2}, {"1min", 3}, {"0", 4}}) {
    const Problem problem = path_problem({std::string("bandwidth: 9, memory: ") + memory}, figure_1);
    EXPECT_EQ(tree_heuristic(problem, chandelier_min_traffic).size(), connections) << memory;
  }
}

TEST(Chandelier, EqualStartsShareAConnection) {
  EXPECT_THAT(tree_heuristic(path_problem({"bandwidth: 9"}, {3, 3, 3})), ElementsAre(C{1, 0, 3min, 0s}));
}

TEST(Chandelier, ReusesItsLinkOnceAClipHasEnded) {
  EXPECT_THAT(tree_heuristic(path_problem({"bandwidth: 1"}, {0, 2, 10, 13, 600}, "duration: 10min")),
              ElementsAre(C{1, 0, 0s, 2min}, C{1, 0, 10min, 3min}, C{1, 0, 10h, 0s}));
}

TEST(Broom, TheCapacitySequenceOfSectionFive) {
  EXPECT_THAT(reduce_capacities({7, 6, 4, 7, 8, 3, 5}), ElementsAre(3, 3, 3, 3, 3, 3, 5));
}

TEST(Broom, Figure7aHasTwentyMinutesAtTheHub) {
  EXPECT_THAT(
      broom_total_memory(path_problem({"bandwidth: 2", "bandwidth: 4"}, figure_7)),
      UnorderedElementsAre(C{1, 0, 0s, 0s}, C{1, 0, 22min, 0s}, C{2, 0, 0s, 12min}, C{2, 0, 22min, 8min}));
}

TEST(FrontLifting, Figure7cHasTenMinutesOnEachNode) {
  EXPECT_THAT(broom_max_memory(path_problem({"bandwidth: 2", "bandwidth: 4"}, figure_7), Deadline(1h)),
              UnorderedElementsAre(C{1, 0, 0s, 10min}, C{1, 0, 22min, 0s}, C{2, 0, 0s, 0s}, C{2, 0, 5min, 0s},
                                   C{2, 0, 10min, 2min}, C{2, 0, 22min, 8min}));
}

TEST(FrontLifting, SpreadsOneGapOverThreeRelays) {
  const Problem problem = path_problem({"bandwidth: 1", "bandwidth: 2", "bandwidth: 2"}, {0, 9});
  EXPECT_THAT(broom_max_memory(problem, Deadline(1h)),
              testing::IsSupersetOf({C{1, 0, 0s, 3min}, C{2, 0, 3min, 3min}, C{3, 0, 6min, 3min}}));
}

TEST(FrontLifting, LooksPastASmallGapToALargeOne) {
  const std::vector<std::vector<Duration>> fronts{{0s, 1s, 21s}, {0s, 5s, 10s}};
  EXPECT_THAT(select_fronts(fronts, 2, forever), ElementsAre(2, 0));
  EXPECT_THAT(select_fronts(fronts, 1, forever), ElementsAre(0, 1));
  EXPECT_THAT(select_fronts(fronts, 4, 4s), ElementsAre(0, 1));
}

TEST(FrontLifting, AHugeSelectionIsGreedyAndKeepsItsLimit) {
  std::vector<std::vector<Duration>> fronts(2, {0s});
  for (int i = 1; i <= 4000; ++i) {
    fronts[0].push_back(i * 1s);
    fronts[1].push_back(i * 2s);
  }
  EXPECT_THAT(select_fronts(fronts, 4500, forever), ElementsAre(500, 4000));
}

TEST(TreeHeuristic, IsNotOptimalEvenOnABroom) {
  const Problem crowded = path_problem({"bandwidth: 1", "bandwidth: 2"}, {0, 2, 5});
  EXPECT_EQ(Duration(value_of(crowded, tree_heuristic(crowded))), 7min);
  EXPECT_EQ(Duration(value_of(crowded, broom_total_memory(crowded))), 5min);
}

}  // namespace
}  // namespace dmcast::planner::offline::paper
