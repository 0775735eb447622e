// The unbooked viewers of a relay that has lost its control link, or died: the planner cannot tell which.

#include "tests/planner/state/cluster.hpp"

namespace dmcast::planner::state {
namespace {

class AbsentRelay : public testing::Test, protected Cluster {
 protected:
  AbsentRelay()
      : Cluster(R"(
clips: {film: {file: film.mp4}, tv: {live: "udp://127.0.0.1:5000"}, other: {file: other.mp4}}
nodes:
  origin: {role: server}
  core: {parent: origin, bandwidth: 2}
  dorm: {parent: core}
  lab: {parent: core}
  full: {parent: core, bandwidth: 1, reserve: 1})") {
    play("film-viewer", "dorm", "film");
    play("tv-viewer", "dorm", "tv");
    lose("dorm");
  }
};

TEST_F(AbsentRelay, ItsViewersAreFedUntilTheyEndOrForADay) {
  wait(59min);
  EXPECT_TRUE(has("film-viewer"));
  wait(2min);
  EXPECT_FALSE(has("film-viewer"));
  wait(22h);
  EXPECT_TRUE(has("tv-viewer"));
  wait(1h);
  EXPECT_THAT(state.bookings.all(), testing::IsEmpty());
  EXPECT_THAT(state.flows.all(), testing::IsEmpty());
}

TEST_F(AbsentRelay, ItSaysWhoIsLeftWhenItIsBack) {
  wait(10min);
  join("dorm", "first", {"tv-viewer"});
  EXPECT_FALSE(has("film-viewer"));
  wait(48h);
  EXPECT_TRUE(has("tv-viewer"));
}

TEST_F(AbsentRelay, ItsViewersGiveWayOnlyToSomebodyWhomThatHelps) {
  EXPECT_FALSE(play("too-soon", "lab", "other"));
  wait(2min);
  EXPECT_FALSE(book("hopeless", "full", "other", 1min));
  EXPECT_TRUE(play("sharing", "lab", "tv"));
  EXPECT_TRUE(has("film-viewer") && has("tv-viewer"));
  EXPECT_TRUE(play("needy", "lab", "other"));
  EXPECT_FALSE(has("film-viewer"));
}

}  // namespace
}  // namespace dmcast::planner::state
