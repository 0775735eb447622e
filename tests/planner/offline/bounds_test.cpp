#include "planner/offline/bounds.hpp"

#include <climits>

#include "planner/model/checker.hpp"
#include "planner/offline/paper/tree_heuristic.hpp"
#include "tests/planner/support/problems.hpp"
#include "tests/support/checks.hpp"

namespace dmcast::planner::offline {
namespace {

TEST(Bounds, CbcAloneSettlesSmallTreesAndMatchesBruteForce) {
  int finer = 0;
  int infeasible = 0;
  for (std::uint64_t seed = 0; seed < 240; ++seed) {
    SCOPED_TRACE(seed);
    const bool limited = seed % 2 == 0;
    const Problem problem = random_problem(seed, seed % 5 == 0 ? Shape::broom : Shape::tree,
                                           static_cast<Objective>(seed % 3), limited);
    const Amount in_minutes = brute_force(problem).value_or(unbounded);
    Bounds bounds(problem);
    EXPECT_LE(bounds.least_value(), in_minutes);
    anneal::Candidate best = anneal::assess(problem, paper::tree_heuristic(problem));
    bounds.tighten(best, INT_MAX, Deadline(1h));
    EXPECT_LE(bounds.least_value(), in_minutes);
    if (bounds.infeasible()) {
      ++infeasible;
      continue;
    }
    EXPECT_TRUE(bounds.proves_optimal(best));
    EXPECT_THAT(check_plan(problem, best.connections), testing::IsEmpty());
    // Only limits or balance can make it pay to split a minute.
    const bool may_split = limited || problem.objective == Objective::max_memory;
    EXPECT_TRUE(may_split ? best.score.value <= in_minutes : best.score.value == in_minutes);
    finer += best.score.value < in_minutes ? 1 : 0;
  }
  EXPECT_GT(finer, 0);
  EXPECT_GT(infeasible, 0);
}

TEST(Bounds, NeverPassAKnownPlanOfRealClips) {
  int positive = 0;
  for (std::uint64_t seed = 0; seed < 90; ++seed) {
    const Problem problem = random_real_problem(seed, static_cast<Objective>(seed % 3));
    Bounds bounds(problem);
    anneal::Candidate best = anneal::assess(problem, paper::tree_heuristic(problem));
    bounds.look_across_time(Deadline(1h));
    bounds.tighten(best, INT_MAX, Deadline(1h));
    EXPECT_LE(bounds.least_value(), brute_force_by_checker(problem).value_or(unbounded)) << seed;
    positive += bounds.least_value() > 0 ? 1 : 0;
  }
  EXPECT_GT(positive, 45);
}

TEST(Bounds, ADeadlineThatHasPassedProvesNothing) {
  mip::Program program;
  program.add_at_most({{program.add_binary()}}, -1);
  EXPECT_EQ(program.solve({}, Deadline(0s)).bound, 0);
  EXPECT_GT(program.solve({}, Deadline(1h)).bound, 1e100);
}

}  // namespace
}  // namespace dmcast::planner::offline
