#include "planner/offline/solve.hpp"

#include <csignal>
#include <future>

#include "bench/planner/workload/workload.hpp"
#include "tests/planner/support/problems.hpp"
#include "tests/support/checks.hpp"

namespace dmcast::planner::offline {
namespace {

using testing::HasSubstr;

/// Far more than any of these problems needs, so that no result depends on the clock.
const SolveOptions unhurried{.time_limit = 1h};

Problem figure_seven(Objective objective) {
  return path_problem({"bandwidth: 2", "bandwidth: 4"}, {0, 5, 12, 22, 26, 30}, "", objective);
}

TEST(Best, Figure7ForEachObjective) {
  for (const auto& [objective, value] :
       {std::pair{Objective::total_memory, 1200}, {Objective::max_memory, 600}, {Objective::traffic, 2}}) {
    const Plan plan = solve(figure_seven(objective), unhurried);
    EXPECT_EQ(plan.status, PlanStatus::optimal);
    EXPECT_EQ(plan.value, value);
    EXPECT_EQ(plan.lower_bound, value);
  }
}

TEST(Best, AmongEqualPlansTakesFewerConnections) {
  EXPECT_EQ(solve(figure_seven(Objective::total_memory), unhurried).connections.size(), 4);
}

TEST(Best, IsNoWorseThanBruteForceOnSmallTrees) {
  for (std::uint64_t seed = 0; seed < 24; ++seed) {
    const Problem problem =
        random_problem(seed, Shape::tree, static_cast<Objective>(seed % 3), seed % 2 == 0);
    const Plan plan = solve(problem, {.time_limit = 1h, .advise = false});
    const Amount value = plan.found() ? value_of(problem, plan.connections) : unbounded;
    EXPECT_LE(value, brute_force(problem).value_or(unbounded)) << seed;
    EXPECT_EQ(plan.status, plan.found() ? PlanStatus::optimal : PlanStatus::infeasible) << seed;
  }
}

TEST(Best, IsNoWorseThanBruteForceOnRealClips) {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    const Problem problem = random_real_problem(seed, static_cast<Objective>(seed % 3));
    const auto known = brute_force_by_checker(problem);
    if (!known) continue;
    const Plan plan = solve(problem, unhurried);
    ASSERT_TRUE(plan.found()) << seed;
    EXPECT_LE(value_of(problem, plan.connections), *known) << seed;
  }
}

TEST(Best, ADayOfBookingsReusesOneStreamAndOneBuffer) {
  std::vector<int> starts;
  for (int hour = 0; hour < 24; ++hour) starts.insert(starts.end(), {60 * hour, 60 * hour + 3});
  const Plan plan = solve(path_problem({"bandwidth: 1, memory: 3min"}, starts, "duration: 45min"), unhurried);
  EXPECT_EQ(plan.status, PlanStatus::optimal);
  EXPECT_EQ(plan.value, 180);
  EXPECT_EQ(plan.connections.size(), 24);
}

TEST(Best, APopularClipIsKeptWholeRatherThanBufferedForLonger) {
  std::vector<int> starts(40);
  for (int i = 0; int& start : starts) start = i++;
  const Plan plan =
      solve(path_problem({"bandwidth: 1, memory: 10min"}, starts, "duration: 10min"), unhurried);
  EXPECT_EQ(plan.value, 600);
}

TEST(Best, WithoutRequestsAtRelaysThereIsNothingToSend) {
  Problem problem = path_problem({"bandwidth: 0, memory: 0"}, {});
  EXPECT_EQ(solve(problem, unhurried).status, PlanStatus::optimal);
  problem.requests.push_back({server_node, 0, 5s});
  const Plan plan = solve(problem, unhurried);
  EXPECT_EQ(plan.status, PlanStatus::optimal);
  EXPECT_TRUE(plan.connections.empty());
}

TEST(Best, WithNoTimeAtAllStillHasTheHeuristicsPlan) {
  const Problem problem = bench::tree_problem({.clips = 3, .clip_length = forever, .period = 2h}, 13, 3, 0.3);
  const Plan hurried = solve(problem, {.time_limit = 0s});
  EXPECT_EQ(hurried.status, PlanStatus::feasible);
  EXPECT_EQ(hurried.value, solve(problem, {Algorithm::tree_heuristic}).value);
  EXPECT_LT(hurried.lower_bound, hurried.value);
}

TEST(Best, GivesTheSamePlanFromAnyThreadSilentlyAndLeavesSignalsAlone) {
  const Problem problem = bench::tree_problem(
      {.clips = 1, .clip_length = forever, .arrivals_an_hour = 25, .period = 1h}, 4, 3, 0.3);
  testing::internal::CaptureStdout();
  testing::internal::CaptureStderr();
  auto other = std::async(std::launch::async, [&] { return solve(problem, unhurried); });
  bool handler_seen = false;
  for (struct sigaction action{}; other.wait_for(100us) != std::future_status::ready;) {
    sigaction(SIGINT, nullptr, &action);
    handler_seen = handler_seen || (action.sa_handler != SIG_DFL && action.sa_handler != SIG_IGN);
  }
  const Plan plan = solve(problem, unhurried);
  EXPECT_EQ(testing::internal::GetCapturedStdout() + testing::internal::GetCapturedStderr(), "");
  EXPECT_FALSE(handler_seen);
  EXPECT_EQ(plan.status, PlanStatus::optimal);
  EXPECT_EQ(other.get().connections, plan.connections);
}

TEST(NamedAlgorithms, AreRefusedWhereTheyDoNotFit) {
  const auto refusal = [](const Problem& problem, Algorithm algorithm) {
    return test::error_of([&] { solve(problem, {algorithm}); });
  };
  Problem problem = figure_seven(Objective::total_memory);
  EXPECT_THAT(refusal(problem, Algorithm::chandelier), HasSubstr("\"r2\" is below \"r1\""));
  EXPECT_EQ(solve(problem, {Algorithm::broom}).status, PlanStatus::optimal);
  problem.requests.push_back({1, 0, 0s});
  EXPECT_THAT(refusal(problem, Algorithm::broom), HasSubstr("\"r1\" has some"));
  problem.network.nodes.push_back({"r3", 1});
  link_nodes(problem.network);
  EXPECT_THAT(refusal(problem, Algorithm::broom), HasSubstr("\"r1\" has 2 children"));
}

TEST(NamedAlgorithms, AFailureOfTheHeuristicIsNoProof) {
  const Problem problem =
      path_problem({"bandwidth: 2, memory: 10min", "bandwidth: 4, memory: 10min"}, {0, 5, 12, 22, 26, 30});
  const Plan plan = solve(problem, {Algorithm::tree_heuristic});
  EXPECT_EQ(plan.status, PlanStatus::not_found);
  EXPECT_THAT(plan.reason, HasSubstr("\"memory: 12min\" on relay \"r1\""));
  EXPECT_EQ(solve(problem, unhurried).status, PlanStatus::optimal);
}

TEST(Shortage, NamesTheLeastMemoryAndTheLeastBandwidthThatWouldDo) {
  const Plan plan = solve(path_problem({"bandwidth: 3, reserve: 1, memory: 2min"}, {0, 2, 8, 9}), unhurried);
  EXPECT_EQ(plan.status, PlanStatus::infeasible);
  EXPECT_EQ(plan.reason,
            "relay \"r1\" is short of memory. There is a plan with \"memory: 3min\" on relay \"r1\", which "
            "has 2min; "
            "or with \"bandwidth: 4\" on the link into \"r1\", which has 3 streams");
}

TEST(Shortage, WhatItSaysInBitsAndBytesDoesWhenTypedIn) {
  for (const std::string limit : {"bandwidth: 1Mbit/s", "memory: 100kB"}) {
    const std::string clip = "duration: 1h, bitrate: 4Mbit/s";
    const Plan plan = solve(path_problem({limit}, {0, 2}, clip), unhurried);
    ASSERT_EQ(plan.status, PlanStatus::infeasible);
    const std::size_t from = plan.reason.find("with \"") + 6;
    const std::string advice = plan.reason.substr(from, plan.reason.find('"', from) - from);
    EXPECT_TRUE(solve(path_problem({advice}, {0, 2}, clip), unhurried).found()) << plan.reason;
  }
}

TEST(Shortage, PutsManyChangesAsOne) {
  const Plan plan = solve(path_problem(std::vector<std::string>(6, "bandwidth: 0"), {0}), unhurried);
  EXPECT_THAT(plan.reason, testing::EndsWith("\"bandwidth: 1\" on every link that has less"));
}

TEST(Shortage, NamesSeveralLimitsWhereNoOneWouldDo) {
  const Plan plan = solve(path_problem({"bandwidth: 0", "bandwidth: 0"}, {0}), unhurried);
  EXPECT_THAT(plan.reason,
              testing::ContainsRegex("\"bandwidth: 1\" on the link into \"r1\".*, and \"bandwidth: 1\""));
}

}  // namespace
}  // namespace dmcast::planner::offline
