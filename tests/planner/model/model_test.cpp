#include "config/load.hpp"
#include "planner/model/checker.hpp"
#include "planner/model/timeline.hpp"
#include "planner/model/usage.hpp"
#include "tests/planner/support/problems.hpp"
#include "tests/support/checks.hpp"

namespace dmcast::planner {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

TEST(Problem, LeadsAddUpTowardsTheServer) {
  const auto nodes = problem_from(R"(nodes:
  s: {role: server}
  a: {parent: s, latency: 1s}
  b: {parent: a, latency: 50ms}
  c: {parent: a, latency: 300ms})")
                         .network.nodes;
  EXPECT_EQ(nodes[1].lead, 1300ms);
  EXPECT_EQ(nodes[2].lead, 50ms);
  EXPECT_THAT(nodes[1].children, ElementsAre(2, 3));
}

TEST(Problem, DatesBecomeOffsetsAndLiveStartsAreDelays) {
  const auto topology = config::parse_topology(R"(
clips: {film: {file: f.mp4, duration: 1h}, tv: {live: "udp://h:1"}}
nodes: {s: {role: server}}
requests: [{at: s, clip: film, start: 1970-01-01T00:10:00Z}, {at: s, clip: tv, start: 1h, delay: 30s}])",
                                               "t.yaml");
  const Problem problem =
      make_problem(topology, {protocol::ClipProfile::constant(7s, {1000})}, WallTime(4min));
  EXPECT_EQ(problem.requests[0].start, 6min);
  EXPECT_EQ(problem.requests[1].start, 30s);
  EXPECT_EQ(problem.network.clips[0].length, 7s) << "the file overrides what the topology says of it";
}

TEST(Problem, ALimitInBitsOrBytesNeedsTheBitrate) {
  for (const std::string limit : {"bandwidth: 9Mbit/s", "memory: 1GB"}) {
    EXPECT_THAT(test::error_of([&] {
                  path_problem({limit, ""}, {0});
                }),
                HasSubstr("\"film\" needs a bitrate, since \"r1\""));
    EXPECT_TRUE(path_problem({limit}, {}).requests.empty());
  }
}

TEST(Costs, CountPacketOverheadAndSlack) {
  const Problem problem =
      path_problem({"bandwidth: 40Mbit/s, reserve: 2, memory: 1GiB"}, {0}, "duration: 1h, bitrate: 4Mbit/s");
  const TreeNode& node = problem.network.nodes[1];
  const Clip& clip = problem.network.clips[0];
  const Amount rate = stream_cost(node, clip);
  EXPECT_NEAR(static_cast<double>(rate), 4e6 * (1316 + 106) / 1316, 5e3);
  EXPECT_EQ(booked_link_limit(problem.network, node), 40'000'000 - 2 * rate);
  EXPECT_EQ(ring_slack(node), 920ms);
  const double blocks = 60.92 * 4e6 / 8 / 1316 / 49;
  EXPECT_THAT(static_cast<double>(buffer_cost(node, clip, 1min)) / 65536,
              testing::AllOf(testing::Ge(blocks), testing::Le(1.03 * blocks)));
  EXPECT_EQ(buffer_cost(node, clip, 5h), buffer_cost(node, clip, 1h));
  EXPECT_EQ(memory_period(node, clip, 10s, 1min), (Interval{9780ms, 1h + 70700ms}));
}

TEST(Checker, FindsEachBrokenCondition) {
  const Problem problem = path_problem({"bandwidth: 2, reserve: 1", "bandwidth: 2, memory: 2min"}, {0, 2, 8});
  const auto faults = [&](const std::vector<Connection>& plan) { return check_plan(problem, plan); };
  EXPECT_THAT(faults({{1, 0, 0s, 8min}, {2, 0, 0s, 2min}, {2, 0, 8min, 0s}}), IsEmpty());
  EXPECT_THAT(faults({{1, 0, 0s, 8min}, {2, 0, 0s, 2min - 1us}, {2, 0, 8min, 0s}}),
              ElementsAre(HasSubstr("serves the request")));
  EXPECT_THAT(faults({{1, 0, 0s, 7min}, {2, 0, 0s, 2min}, {2, 0, 8min, 0s}}),
              ElementsAre(HasSubstr("no buffer feeds")));
  EXPECT_THAT(faults({{1, 0, 0s, 7min}, {2, 0, 0s, 2min}, {2, 0, 7min, 1min}}),
              ElementsAre("relay \"r2\" would hold 3min, but has 2min"));
  EXPECT_THAT(faults({{1, 0, 0s, 0s}, {1, 0, 8min, 0s}, {2, 0, 0s, 2min}, {2, 0, 8min, 0s}}),
              ElementsAre("the link into \"r1\" would carry 2 streams, but has 1 stream for bookings"));
  EXPECT_THAT(faults({{0, 0, 0s, 0s}}), ElementsAre(HasSubstr("not into a relay")));
}

TEST(Checker, TellsClipsApartAndAllowsNestedBuffers) {
  Problem problem = path_problem({""}, {0, 9});
  problem.network.clips.push_back({"other"});
  EXPECT_THAT(check_plan(problem, {{1, 0, 0s, 9min}, {1, 0, 1min, 1min}}), IsEmpty());
  EXPECT_EQ(check_plan(problem, {{1, 0, 0s, 0s}, {1, 1, 0s, 9min}}).size(), 1);
}

TEST(Usage, IsReusedTheInstantThatAClipEnds) {
  Network network = path_problem({""}, {}, "duration: 10min").network;
  const auto usage = [&](Duration second_start) {
    return measure_usage(network, {{1, 0, 0s, 2min}, {1, 0, second_start, 3min}})[1];
  };
  EXPECT_EQ(usage(10min - 1us).streams, 2);
  EXPECT_EQ(usage(10min).streams, 1);
  EXPECT_EQ(usage(12min - 1us).video, 5min);
  EXPECT_EQ(usage(12min).video, 3min);
  EXPECT_EQ(measure_usage(network, {{1, 0, 0s, 5h}})[1].video, 10min);
  network.clips[0] = {.name = "tv", .live = true};
  EXPECT_EQ(usage(1h).streams, 2);
}

TEST(Timeline, AddsAndTakesBack) {
  Timeline timeline;
  timeline.add({0s, 10s}, 2);
  timeline.add({5s, forever}, 3);
  const auto level_at = [&](Duration time) { return timeline.steps()[timeline.step_at(time)].level; };
  EXPECT_EQ(level_at(-1us), 0);
  EXPECT_EQ(level_at(0s), 2);
  EXPECT_EQ(level_at(5s), 5);
  EXPECT_EQ(level_at(10s), 3);
  timeline.add({0s, 10s}, -2);
  timeline.add({5s, forever}, -3);
  EXPECT_EQ(timeline.steps().size(), 1);
}

TEST(Timeline, AllAtOnceUntilAClipCanEndBeforeAStart) {
  EXPECT_TRUE(all_at_once(path_problem({""}, {5, 14}, "duration: 10min")));
  EXPECT_FALSE(all_at_once(path_problem({""}, {5, 15}, "duration: 10min")));
}

}  // namespace
}  // namespace dmcast::planner
