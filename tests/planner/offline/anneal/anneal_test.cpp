#include "planner/offline/anneal/anneal.hpp"

#include "bench/planner/workload/workload.hpp"
#include "planner/model/checker.hpp"
#include "planner/offline/anneal/moves.hpp"
#include "planner/offline/anneal/simplify_plan.hpp"
#include "planner/offline/paper/tree_heuristic.hpp"
#include "tests/planner/support/problems.hpp"
#include "tests/support/checks.hpp"

namespace dmcast::planner::offline::anneal {
namespace {

Problem without_limits(Problem problem) {
  for (TreeNode& node : problem.network.nodes) {
    node.bandwidth.reset();
    node.memory.reset();
  }
  return problem;
}

/// Every move feeds every request, can be undone exactly, and leaves the running usage as a fresh count would
/// be.
void walk_at_random(const Problem& problem, std::uint64_t seed) {
  const Problem unlimited = without_limits(problem);
  Layout layout(problem, paper::tree_heuristic(problem));
  Random random(seed);
  Moves moves(problem, layout, random);
  for (int step = 0; step < 60; ++step) {
    const auto before = layout.connections();
    moves.make_one();
    if (random.chance(0.5)) {
      layout.rollback();
      ASSERT_EQ(layout.connections(), before);
    }
    layout.commit();
    const Candidate counted = assess(problem, layout.connections());
    ASSERT_THAT(check_plan(unlimited, counted.connections), testing::IsEmpty());
    ASSERT_EQ(layout.usage().score(), counted.score);
    bool over = false;
    for (NodeId id = 1; id < layout.usage().size(); ++id) over = over || layout.usage()[id].over();
    ASSERT_EQ(over, !counted.valid());
  }
}

TEST(Moves, KeepTheLayoutAndItsUsageTrue) {
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    SCOPED_TRACE(seed);
    walk_at_random(random_problem(seed, Shape::tree, Objective::max_memory, true), seed);
    walk_at_random(random_real_problem(seed, Objective::total_memory), seed);
  }
}

TEST(Anneal, BeatsTheHeuristicAndRepeatsItself) {
  for (const Duration length : {forever, Duration(20min)}) {
    const Problem problem = bench::tree_problem(
        {.clips = 2, .clip_length = length, .arrivals_an_hour = 40, .period = 2h}, 7, 2, 0.3);
    const Candidate start = assess(problem, paper::tree_heuristic(problem));
    const Candidate better = anneal(problem, start, {40, 0.3, 1}, Deadline(1h));
    EXPECT_THAT(check_plan(problem, better.connections), testing::IsEmpty());
    EXPECT_LT(better.score.value, start.score.value);
    EXPECT_EQ(anneal(problem, start, {40, 0.3, 1}, Deadline(1h)).connections, better.connections);
  }
}

TEST(Anneal, SpreadsAGapToMeetMemoryLimitsExactly) {
  const Problem problem =
      path_problem({"bandwidth: 2, memory: 10min", "bandwidth: 4, memory: 10min"}, {0, 5, 12, 22, 26, 30});
  const Candidate start = assess(problem, paper::tree_heuristic(problem));
  ASSERT_FALSE(start.valid());
  EXPECT_TRUE(anneal(problem, start, {300, 0.5, 1}, Deadline(1h)).valid());
}

TEST(Tidy, DropsConnectionsAndStraightensStartsThatGainNothing) {
  const Problem problem = path_problem({"bandwidth: 1", "bandwidth: 2"}, {0, 9});
  const Candidate ragged =
      assess(problem, {{1, 0, 0s, 1234ms}, {2, 0, 0s, 0s}, {2, 0, 1234ms, 9min - 1234ms}});
  EXPECT_THAT(simplify_plan(problem, ragged, Deadline(1h)).connections,
              testing::ElementsAre(Connection{1, 0, 0s, 0s}, Connection{2, 0, 0s, 9min}));
}

}  // namespace
}  // namespace dmcast::planner::offline::anneal
