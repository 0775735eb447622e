#include "tests/planner/state/cluster.hpp"

namespace dmcast::planner::state {
namespace {

class Meter : public testing::Test, protected Cluster {
 protected:
  Meter() : Cluster("nodes: {origin: {role: server}, core: {parent: origin}, dorm: {parent: core}}") {}

  void report(const std::string& node, protocol::ReceiveCounts received) {
    note_status(state, id(node), {.engine = {.received = received}}, now);
  }
};

TEST_F(Meter, CountsWhicheverLinksLeaveTheServer) {
  report("core", {.bytes = 1000});
  report("dorm", {.bytes = 700});
  EXPECT_EQ(state.traffic.totals().upstream_bytes, 1000);

  lose("core");
  report("dorm", {.bytes = 750});
  EXPECT_EQ(state.traffic.totals().upstream_bytes, 1050);

  join("core", "second");
  report("core", {.bytes = 5});
  EXPECT_EQ(state.traffic.totals().upstream_bytes, 1055);
}

TEST_F(Meter, LossIsNewsForAQuarterOfAnHour) {
  report("dorm", {.lost = 3});
  now += 14min;
  report("dorm", {.lost = 3});
  EXPECT_FALSE(state.traffic.loss_is_past("dorm", now));
  now += 2min;
  EXPECT_TRUE(state.traffic.loss_is_past("dorm", now));

  report("dorm", {.lost = 4});
  EXPECT_FALSE(state.traffic.loss_is_past("dorm", now));
}

}  // namespace
}  // namespace dmcast::planner::state
