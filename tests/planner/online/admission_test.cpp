#include "planner/online/admission.hpp"

#include <gmock/gmock.h>

#include <random>

#include "config/load.hpp"
#include "planner/online/recovery.hpp"
#include "tests/planner/flow_checker/flow_checker.hpp"

namespace dmcast::planner::online {
namespace {

using testing::HasSubstr;

constexpr ClusterTime noon{1000h};

FlowTable table_for(const std::string& relays) {
  const auto topology = config::parse_topology(
      "version: 1\nclips: {a: {duration: 1h, bitrate: 4Mbit/s}, b: {duration: 10min, bitrate: 8Mbit/s}}\n"
      "nodes:\n  origin: {role: server}" +
          relays,
      "test.yaml");
  std::vector<std::optional<config::Backup>> backups;
  for (const config::Node& node : topology.nodes) backups.push_back(node.backup);
  return FlowTable(Tree(make_network(topology, {}), backups));
}

bool admitted(const std::variant<FlowId, Shortage>& outcome) {
  return std::holds_alternative<FlowId>(outcome);
}

TEST(Admission, BookingsLeaveTheReserveToThoseWhoDidNotBook) {
  FlowTable flows = table_for("\n  dorm: {parent: origin, bandwidth: 2, reserve: 1}");
  EXPECT_TRUE(admitted(admit(flows, {1, 0, noon + 1min, 0s, true}, noon)));
  const Shortage refusal = std::get<Shortage>(admit(flows, {1, 1, noon + 2min, 0s, true}, noon));
  EXPECT_THAT(refusal.message, HasSubstr("the rest is reserve"));
  EXPECT_NEAR(to_seconds(earliest_admission(flows, {1, 1, noon + 2min, 0s, true}, noon).value() - noon),
              61 * 60, 0.5);
  EXPECT_TRUE(admitted(admit(flows, {1, 1, noon + 2min}, noon + 2min)));
}

TEST(Admission, AViewerWhoComesNowMayNotTakeWhatIsBookedForLater) {
  FlowTable flows = table_for("\n  dorm: {parent: origin, bandwidth: 1}");
  EXPECT_TRUE(admitted(admit(flows, {1, 0, noon + 5min, 0s, true}, noon)));
  const auto before = flows.all();
  EXPECT_THAT(std::get<Shortage>(admit(flows, {1, 1, noon}, noon)).message,
              HasSubstr("once other bookings begin"));
  EXPECT_EQ(flows.all(), before);
}

TEST(Admission, ABookedConnectionStartsEarlierToTakeInANewViewer) {
  FlowTable flows = table_for("\n  dorm: {parent: origin, bandwidth: 1, memory: 6min}");
  EXPECT_TRUE(admitted(admit(flows, {1, 0, noon + 5min, 0s, true}, noon)));
  EXPECT_TRUE(admitted(admit(flows, {1, 0, noon}, noon)));
  EXPECT_EQ(planned_load(flows, 1, noon, never).video, 5min);
}

TEST(Admission, ALinkInBitsASecondCountsEachClipsRate) {
  FlowTable flows = table_for("\n  dorm: {parent: origin, bandwidth: 14Mbit/s, memory: 0s}");
  EXPECT_TRUE(admitted(admit(flows, {1, 1, noon}, noon)));
  EXPECT_FALSE(admitted(admit(flows, {1, 1, noon + 1min}, noon + 1min)));
  EXPECT_TRUE(admitted(admit(flows, {1, 0, noon + 1min}, noon + 1min)));
}

TEST(Admission, ARefusalDeepInALongChainIsQuick) {
  std::string chain = "\n  r0: {parent: origin, bandwidth: 1, memory: 0s}";
  for (int i = 1; i < 40; ++i)
    chain += "\n  r" + std::to_string(i) + ": {parent: r" + std::to_string(i - 1) + "}";
  FlowTable flows = table_for(chain);
  EXPECT_TRUE(admitted(admit(flows, {40, 0, noon}, noon)));
  EXPECT_EQ(std::get<Shortage>(admit(flows, {40, 0, noon + 10min}, noon + 10min)).node, 1U);
}

TEST(Routes, TwoRelaysThatBackEachOtherUpDoNotFeedEachOther) {
  FlowTable flows =
      table_for("\n  core: {parent: origin}\n  x: {parent: core, backup: y}\n  y: {parent: core, backup: x}");
  flows.set_alive(1, false);
  EXPECT_EQ(flows.tree().route_to(2), (Route{3, true}));
  EXPECT_EQ(flows.tree().route_to(3), (Route{server_node, false}));
  EXPECT_THAT(flows.tree().links_of(3, flows.tree().route_to(3)),
              testing::ElementsAre(link_into(3), link_into(1)));
}

TEST(Recovery, AnyRunOfDeathsAndReturnsKeepsTheLimitsAndHealsInTheEnd) {
  for (unsigned seed = 1; seed <= 30; ++seed) {
    FlowTable flows = table_for(R"(
  core: {parent: origin, bandwidth: 6, memory: 20min}
  east: {parent: core, bandwidth: 4, reserve: 1, memory: 400MiB, backup: {parent: west, bandwidth: 2}}
  west: {parent: core, bandwidth: 4, memory: 10min}
  dorm: {parent: east, bandwidth: 3, memory: 10min})");
    std::mt19937 random(seed);
    std::vector<FlowId> viewers;
    ClusterTime now = noon;
    for (int step = 0; step < 300; ++step) {
      now += 1s * static_cast<int>(random() % 60);
      tick(flows, now);
      const NodeId node = 1 + random() % 4;
      if (random() % 8 == 0 || (!flows.tree().alive(node) && random() % 2 == 0)) {
        flows.set_alive(node, !flows.tree().alive(node));
        if (flows.tree().alive(node)) forget_holdings(flows, node, now);
      } else if (const FlowId id = viewers.empty() ? 0 : viewers[random() % viewers.size()]; flows.has(id)) {
        leave(flows, id, now);
      } else {
        const bool booked = random() % 3 == 0;
        const auto outcome = admit(
            flows, {node, random() % 2, now + 1s * static_cast<int>(booked ? random() % 600 : 0), 0s, booked},
            now);
        if (admitted(outcome)) viewers.push_back(std::get<FlowId>(outcome));
      }
      recover(flows, now);
      flows.take_changes();
      ASSERT_THAT(test::check_flows(flows, now, test::Failures::possible), testing::IsEmpty())
          << "seed " << seed << ", step " << step;
    }
    for (int round = 0; round < 3; ++round) tick(flows, now += 2h);
    EXPECT_TRUE(flows.all().empty());
  }
}

}  // namespace
}  // namespace dmcast::planner::online
