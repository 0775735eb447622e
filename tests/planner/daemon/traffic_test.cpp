#include "planner/daemon/traffic.hpp"

#include <gtest/gtest.h>

#include "config/load.hpp"

namespace dmcast::planner::daemon {
namespace {

constexpr std::string_view chain = R"(
version: 1
clips: {film: {}}
nodes: {origin: {role: server}, core: {parent: origin}, dorm: {parent: core}}
)";
constexpr NodeId core = 1;
constexpr NodeId dorm = 2;

class Meter : public testing::Test {
 protected:
  Meter() {
    for (const NodeId node : {server_node, core, dorm}) state.join(node, {.incarnation = "first"}, now);
  }

  void report(NodeId node, protocol::ReceiveCounts received) {
    state.note_status(node, {.engine = {.received = received}}, ClusterTime());
    meter.read(state, now);
  }

  ClusterTime now{1000h};
  state::Coordinator state{config::parse_topology(chain, "chain.yaml"), {}, {now, WallTime(1000h)}};
  TrafficMeter meter;
};

TEST_F(Meter, CountsWhicheverLinksLeaveTheServer) {
  report(core, {.bytes = 1000});
  report(dorm, {.bytes = 700});
  EXPECT_EQ(meter.totals().upstream_bytes, 1000);

  state.lose(core, "killed", now);
  report(dorm, {.bytes = 750});
  EXPECT_EQ(meter.totals().upstream_bytes, 1050);

  state.join(core, {.incarnation = "second"}, now);
  report(core, {.bytes = 5});
  EXPECT_EQ(meter.totals().upstream_bytes, 1055);
}

TEST_F(Meter, LossIsNewsForAQuarterOfAnHour) {
  report(dorm, {.lost = 3});
  now += 14min;
  report(dorm, {.lost = 3});
  EXPECT_FALSE(meter.loss_is_past(state, dorm, now));
  now += 2min;
  EXPECT_TRUE(meter.loss_is_past(state, dorm, now));

  state.note_status(dorm, {.engine = {.received = {.lost = 4}}}, ClusterTime());
  EXPECT_FALSE(meter.loss_is_past(state, dorm, now)) << "even before the next reading";
}

}  // namespace
}  // namespace dmcast::planner::daemon
