#include "relay/link/clock_follower.hpp"

#include <random>

#include "tests/support/checks.hpp"

namespace dmcast::relay::link {
namespace {

/// A node whose clock is minutes off and 100 ppm fast, behind a link that queues for up to 20 ms either way.
struct DriftingNode {
  Duration monotonic(ClusterTime time) const {
    return time.time_since_epoch() + time.time_since_epoch() / 10'000 - 7min;
  }

  void ping(ClusterTime time) {
    const auto trip = [&] { return 1ms + Duration(random() % 4 == 0 ? 0 : random() % 20'000); };
    const Duration sent = monotonic(time - trip());
    clock.sample({sent, time + planner_step}, monotonic(time + trip()));
  }
  Duration error(ClusterTime time) const {
    return std::chrono::abs(clock.at(monotonic(time)) - time - planner_step);
  }

  std::mt19937 random{1};
  Duration planner_step{};
  ClockFollower clock;
};

TEST(ClockFollower, KeepsWithinMillisecondsAndHoldsItsRateForADayAlone) {
  DriftingNode node;
  ClusterTime now{1h};
  for (; now < ClusterTime(2h); now += 500ms) {
    node.ping(now);
    if (now > ClusterTime(1h + 10s)) {
      ASSERT_LT(node.error(now + 400ms), 3ms);
    }
  }
  EXPECT_LT(node.error(now + 24h), 100ms) << "uncorrected, it would be 8.6 s";
}

TEST(ClockFollower, SlewsOverASmallStepAndJumpsOverALargeOne) {
  DriftingNode node;
  ClusterTime before;
  for (ClusterTime now{1h}; now < ClusterTime(1h + 2min); now += 500ms) {
    if (now == ClusterTime(1h + 30s)) node.planner_step = -400ms;
    node.ping(now);
    const ClusterTime reading = node.clock.at(node.monotonic(now + 100ms));
    if (now > ClusterTime(1h + 5s)) {
      ASSERT_NEAR(to_seconds(reading - before), 0.5, 0.012);
    }
    before = reading;
  }
  EXPECT_LT(node.error(ClusterTime(1h + 2min)), 5ms);
  node.planner_step = 5min;
  node.ping(ClusterTime(1h + 2min));
  EXPECT_LT(node.error(ClusterTime(1h + 2min)), 20ms);
}

}  // namespace
}  // namespace dmcast::relay::link
