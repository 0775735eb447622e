#include <map>
#include <set>

#include "planner/model/checker.hpp"
#include "planner/model/usage.hpp"
#include "planner/offline/paper/front_lifting.hpp"
#include "tests/planner/support/problems.hpp"
#include "tests/support/checks.hpp"

// Properties of random small problems, against brute force.
namespace dmcast::planner::offline::paper {
namespace {

constexpr std::uint64_t seeds = 150;

std::optional<Amount> value_if_valid(const Problem& problem, const std::vector<Connection>& connections) {
  return check_plan(problem, connections).empty() ? std::optional(value_of(problem, connections))
                                                  : std::nullopt;
}

/// Over every way to share out the requests among connections, consecutive or not.
void try_every_sharing(const Problem& problem, std::size_t next, const std::vector<Connection>& plan,
                       std::optional<Amount>& least) {
  if (std::ssize(plan) > link_limit(problem.network.nodes[1])) return;
  if (next == problem.requests.size()) {
    if (const auto value = value_if_valid(problem, plan)) least = std::min(least.value_or(unbounded), *value);
    return;
  }
  const Request& request = problem.requests[next];
  for (std::size_t i = 0; i <= plan.size(); ++i) {
    std::vector<Connection> grown = plan;
    if (i == plan.size()) grown.push_back({1, request.clip, request.start});
    Connection& c = grown[i];
    if (c.clip != request.clip) continue;
    const Duration end = std::max(c.start + c.buffer, request.start);
    c.start = std::min(c.start, request.start);
    c.buffer = end - c.start;
    try_every_sharing(problem, next + 1, grown, least);
  }
}

TEST(Lemma41, ConsecutiveRequestsAreEnoughForAnOptimum) {
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    for (const Objective objective : {Objective::total_memory, Objective::traffic}) {
      Problem problem = random_problem(seed, Shape::chandelier, objective, true);
      problem.requests.resize(std::min<std::size_t>(problem.requests.size(), 6));
      std::optional<Amount> least;
      try_every_sharing(problem, 0, {}, least);
      EXPECT_EQ(least, brute_force(problem)) << seed;  // whose buffers never overlap
    }
  }
}

TEST(Lemma42, MemoryIsTheSpansLessTheLargestGaps) {
  for (std::uint64_t seed = 0; seed < seeds; ++seed) {
    const Problem problem = random_problem(seed, Shape::chandelier, Objective::total_memory, false);
    std::map<ClipId, std::set<Duration>> starts;
    for (const Request& request : problem.requests) starts[request.clip].insert(request.start);
    std::multiset<Duration, std::greater<>> gaps;
    Duration memory{};
    for (const auto& [clip, times] : starts) {
      memory += *times.rbegin() - *times.begin();
      for (auto time = std::next(times.begin()); time != times.end(); ++time)
        gaps.insert(*time - *std::prev(time));
    }
    Amount spare = link_limit(problem.network.nodes[1]) - std::ssize(starts);
    for (auto gap = gaps.begin(); gap != gaps.end() && spare-- > 0; ++gap) memory -= *gap;
    EXPECT_EQ(brute_force(problem), memory.count()) << seed;
    EXPECT_EQ(value_if_valid(problem, tree_heuristic(problem)), memory.count()) << seed;
  }
}

TEST(Theorem41, TheChandelierAlgorithmsDecideFeasibilityAndAreOptimal) {
  std::set<bool> feasibilities;
  for (std::uint64_t seed = 0; seed < seeds; ++seed) {
    Problem problem = random_problem(seed, Shape::chandelier, Objective::total_memory, true);
    EXPECT_EQ(value_if_valid(problem, tree_heuristic(problem)), brute_force(problem)) << seed;
    problem.objective = Objective::traffic;
    EXPECT_EQ(value_if_valid(problem, tree_heuristic(problem, chandelier_min_traffic)), brute_force(problem))
        << seed;
    feasibilities.insert(brute_force(problem).has_value());
  }
  EXPECT_EQ(feasibilities.size(), 2);
}

TEST(Lemma51, TheReducedCapacitiesHaveTheSameOptimum) {
  for (std::uint64_t seed = 0; seed < seeds; ++seed) {
    const Problem problem =
        random_problem(seed, Shape::broom, static_cast<Objective>(seed % 3), seed % 2 == 0);
    const Broom broom = brooms_of(problem).at(0);
    EXPECT_TRUE(std::ranges::is_sorted(broom.capacities));
    Problem reduced = problem;
    for (std::size_t i = 0; i < broom.stick.size(); ++i) {
      reduced.network.nodes[broom.stick[i]].bandwidth = config::Streams{broom.capacities[i]};
    }
    EXPECT_EQ(brute_force(reduced), brute_force(problem)) << seed;
  }
}

TEST(Lemma54, AnOptimumHasEqualStreamsOnEveryLinkAndAllBuffersAtTheHub) {
  for (std::uint64_t seed = 0; seed < seeds; ++seed) {
    const Problem problem = random_problem(seed, Shape::broom, Objective::total_memory, false);
    const auto plan = broom_total_memory(problem);
    EXPECT_EQ(value_if_valid(problem, plan), brute_force(problem)) << seed;
    const auto usage = measure_usage(problem.network, plan);
    for (NodeId id = 1; id + 1 < usage.size(); ++id) {
      EXPECT_EQ(usage[id].streams, usage.back().streams) << seed;
      EXPECT_EQ(usage[id].video, 0s) << seed;
    }
  }
}

TEST(FrontLifting, KeepsTheLeastTotalAndOftenLowersTheMaximum) {
  int lowered = 0;
  for (std::uint64_t seed = 0; seed < seeds; ++seed) {
    Problem problem = random_problem(seed, Shape::broom, Objective::total_memory, false);
    const auto plan = broom_max_memory(problem, Deadline(1h));
    const Amount total = value_of(problem, plan);
    EXPECT_EQ(value_if_valid(problem, plan), brute_force(problem)) << seed;
    problem.objective = Objective::max_memory;
    lowered += value_of(problem, plan) < total ? 1 : 0;
  }
  EXPECT_GT(lowered, 20);
}

TEST(TreeHeuristic, IsValidOnAnyTreeWithoutMemoryLimits) {
  for (std::uint64_t seed = 0; seed < seeds; ++seed) {
    const Problem problem = random_problem(seed, Shape::tree, Objective::total_memory, false);
    EXPECT_GE(value_if_valid(problem, tree_heuristic(problem)), brute_force(problem)) << seed;
  }
}

}  // namespace
}  // namespace dmcast::planner::offline::paper
