// Daemons that die and come back, and topologies that change under a running cluster.

#include "planner/online/recovery.hpp"
#include "tests/simulation/scenes.hpp"
#include "tests/support/checks.hpp"

namespace dmcast::test {
namespace {

using testing::HasSubstr;

const std::string below_and_beside = R"(
  - {id: a, at: dorm, clip: film, start: 0s}
  - {id: b, at: dorm, clip: film, start: 3s}
  - {id: c, at: hall, clip: film, start: 6s}
  - {id: beside, at: lab, clip: film, start: 1s})";

std::string campus(int core_link, const std::string& more_for_dorm = "") {
  return topology(fmt::format(R"(
  core: {{parent: origin, bandwidth: {}}}
  lab: {{parent: origin, bandwidth: 2}}
  dorm: {{parent: core, bandwidth: 1{}}}
  hall: {{parent: core, bandwidth: 1}})",
                              core_link, more_for_dorm),
                  below_and_beside);
}

bool cut_off(World& world, const std::string& request) {
  return is_cut_off(world.planner().flows, world.planner().bookings.find(request)->flow, world.now());
}

void expect_nobody_noticed(World& world) {
  for (const char* id : {"a", "b", "c", "beside"}) {
    EXPECT_THAT(world.viewer(id), WatchedItAll());
    EXPECT_LE(world.viewer(id).latest, on_time) << id;
  }
}

TEST(Failures, StreamsGoOnWithoutThePlannerWhichThenAdoptsThem) {
  World world(campus(1), film(60s), {.drift = 100e-6});
  world.run_for(3s);
  world.kill_planner();
  world.run_for(20s);
  world.restart_planner();
  world.run_for(1s);
  Viewer& newcomer = world.press_play("lab", {"film"});
  world.run_for(70s);
  expect_nobody_noticed(world);
  EXPECT_THAT(newcomer, WatchedItAll());
  EXPECT_EQ(world.status("core").received.duplicates, 0U);
}

TEST(Failures, ViewersPlayOnAtARelayThatHasLostOnlyItsControlLink) {
  World world(topology("\n  dorm: {parent: origin, bandwidth: 2}"), film(5min));
  Viewer& viewer = world.press_play("dorm", {"film"});
  world.run_for(5s);
  world.set_cut("dorm", "planner", true);
  world.run_for(3min);
  world.set_cut("dorm", "planner", false);
  world.run_for(2min);
  EXPECT_THAT(viewer, WatchedItAll());
  EXPECT_LE(viewer.latest, on_time);
}

TEST(Failures, ChildrenOfADeadRelayMoveToItsParentAndBackWithoutLosingAPacket) {
  World world(campus(2), film(60s));
  world.run_for(15s);
  world.kill("core");
  world.run_for(15s);
  world.start("core");
  world.run_for(15s);
  EXPECT_EQ(world.status("core").streams_in, 1);
  world.run_for(30s);
  expect_nobody_noticed(world);
}

TEST(Failures, WhatASlowMoveMissesIsRepairedByTheNewParent) {
  World world(campus(2), film(60s, 5ms));
  world.run_for(15s);
  world.kill("core", true);
  world.run_for(600ms);
  world.set_cut("core", "planner", false);
  world.run_for(60s);
  for (const char* id : {"a", "b", "c"}) EXPECT_THAT(world.viewer(id), WatchedItAll());
}

TEST(Failures, ARelayThatFallsSilentInterruptsThoseBelowItBriefly) {
  World world(campus(2), film(60s));
  world.run_for(15s);
  world.kill("core", true);
  world.run_for(60s);
  for (const char* id : {"a", "b", "c"}) {
    EXPECT_TRUE(world.viewer(id).saw_last);
    EXPECT_LT(world.viewer(id).longest_silence, 2500ms);
  }
  EXPECT_THAT(world.viewer("c"), WatchedItAll());
  EXPECT_THAT(world.viewer("beside"), WatchedItAll());
}

TEST(Failures, ABackupLinkTakesWhatTheLinksOnTheWayCannot) {
  World world(campus(1, ", backup: {parent: lab, bandwidth: 1}"), film(60s));
  world.run_for(15s);
  world.kill("core");
  world.run_for(60s);
  expect_nobody_noticed(world);
}

TEST(Failures, ViewersWhoNoLongerFitAreNamedAndResumeWhenTheRelayIsBack) {
  World world(campus(1), film(60s));
  world.run_for(15s);
  world.kill("core");
  world.run_for(10s);
  EXPECT_FALSE(cut_off(world, "a"));
  EXPECT_TRUE(cut_off(world, "c"));
  world.start("core");
  world.run_for(10s);
  EXPECT_FALSE(cut_off(world, "c"));
  world.run_for(40s);
  EXPECT_THAT(world.viewer("a"), WatchedItAll());
  EXPECT_THAT(world.viewer("b"), WatchedItAll());
  EXPECT_TRUE(world.viewer("c").saw_last);
}

TEST(Failures, ARestartedRelayResumesItsViewersAsFastAsItsLinkAllows) {
  for (const int bandwidth : {1, 2}) {
    World world(topology(fmt::format("\n  dorm: {{parent: origin, bandwidth: {}, reserve: {}}}", bandwidth,
                                     bandwidth - 1),
                         R"(
  - {id: first, at: dorm, clip: film, start: 0s}
  - {id: behind, at: dorm, clip: film, start: 10s})"),
                film(60s));
    world.run_for(25s);
    world.kill("dorm");
    world.run_for(1s);
    world.start("dorm");
    world.run_for(60s);
    EXPECT_LT(world.viewer("first").longest_silence, 3100ms);  // the outage, and the wait for a keyframe
    // With no room for a patch, it has to wait until the ring reaches back to it.
    EXPECT_LT(world.viewer("behind").longest_silence, bandwidth == 2 ? 3100ms : 13100ms);
    EXPECT_TRUE(world.viewer("behind").saw_last);
    EXPECT_LE(world.viewer("behind").latest, on_time);
  }
}

TEST(Failures, OnAFullLinkThatOthersShareARestartedServerLeavesAGapRatherThanALongWait) {
  World world(campus(1), film(60s));
  world.run_for(15s);
  world.kill("origin");
  world.run_for(5s);
  world.start("origin");
  world.run_for(60s);
  for (const char* id : {"a", "b", "c", "beside"}) {
    EXPECT_TRUE(world.viewer(id).saw_last);
    EXPECT_LT(world.viewer(id).longest_silence, 6s) << id;
  }
  EXPECT_THAT(world.viewer("beside"), WatchedItAll());
}

TEST(Failures, ARelayStaysOnItsBackupWhileItsUsualLinkHasNoRoom) {
  World world(topology(R"(
  core: {parent: origin}
  dorm: {parent: core, bandwidth: 1, memory: 0s, backup: {parent: origin, bandwidth: 2}})"),
              film());
  world.kill("core");
  world.run_for(1s);
  const std::array viewers{&world.book("dorm", "film", 1s), &world.book("dorm", "film", 4s)};
  world.run_for(10s);
  world.start("core");
  world.run_for(30s);
  for (const Viewer* viewer : viewers) EXPECT_THAT(*viewer, WatchedItAll());
}

TEST(Failures, AnOutageLeavesNoHoleForLaterViewers) {
  World world(topology("\n  dorm: {parent: origin}"), film());
  Viewer& unlucky = world.press_play("dorm", {"film"});
  world.press_play("dorm", {"film"});
  world.run_for(2s);
  world.kill("origin");
  world.run_for(5s);
  world.leave(unlucky);
  world.start("origin");
  world.run_for(1s);
  Viewer& later = world.press_play("dorm", {"film"});
  world.run_for(40s);
  EXPECT_THAT(later, WatchedItAll());
}

const std::string live_dorm = R"(
clips: {film: {live: "udp://127.0.0.1:5000"BITRATE}}
nodes:
  origin: {role: server}
  core: {parent: origin}
  dorm: {parent: core, bandwidth: LINK, backup: {parent: origin, bandwidth: 20Mbit/s}}
requests: [{id: a, at: dorm, clip: film, delay: 1s}])";

std::string live_topology(const std::string& bitrate, const std::string& link) {
  std::string text = live_dorm;
  text.replace(text.find("BITRATE"), 7, bitrate);
  return text.replace(text.find("LINK"), 4, link);
}

TEST(Failures, AClipOfUnknownBitrateDoesNotFitABackupInBitsASecond) {
  World world(live_topology("", "2"), {});
  world.run_for(5s);
  world.kill("core");
  world.run_for(5s);
  EXPECT_TRUE(cut_off(world, "a"));
}

TEST(Reload, AHigherBitrateMustFitToo) {
  World world(live_topology(", bitrate: 1Mbit/s", "2Mbit/s"), {});
  world.run_for(5s);
  EXPECT_THAT(error_of([&] { world.reload(live_topology(", bitrate: 8Mbit/s", "2Mbit/s")); }),
              HasSubstr("the link into dorm needs"));
}

TEST(Reload, AStoredClipBecomesLiveOnlyWhenNobodyWatchesIt) {
  World world(topology("\n  core: {parent: origin}\n  dorm: {parent: core}"), film());
  Viewer& viewer = world.press_play("dorm", {"film"});
  world.run_for(5s);
  EXPECT_THAT(error_of([&] { world.reload(live_topology("", "2")); }),
              HasSubstr("the kind of a clip cannot change"));
  world.leave(viewer);
  world.run_for(5s);
  ASSERT_GT(world.status("dorm").buffered, protocol::bytes_of_blocks(3)) << "its opening is kept";
  world.reload(live_topology("", "2"));
  world.run_for(5s);
  EXPECT_LE(world.status("dorm").buffered, protocol::bytes_of_blocks(3)) << "the live ring alone";
}

TEST(Reload, ARelayThatIsPutInBetweenTakesOverOnlyOnceItRuns) {
  const std::string request = "\n  - {id: a, at: dorm, clip: film, start: 0s}";
  World world(topology("\n  dorm: {parent: origin}", request), film());
  world.run_for(5s);
  world.reload(topology("\n  core: {parent: origin}\n  dorm: {parent: core}", request));
  world.run_for(10s);
  world.start("core");
  world.run_for(30s);
  EXPECT_THAT(world.viewer("a"), WatchedItAll());
  EXPECT_GT(world.status("core").received.packets, 500U);
}

TEST(Reload, ANewRelayANewRequestAndANewParentDisturbNobody) {
  World world(campus(2), film(60s));
  world.run_for(15s);
  world.reload(topology(R"(
  annex: {parent: origin}
  lab: {parent: origin, bandwidth: 2}
  core: {parent: origin, bandwidth: 2}
  hall: {parent: lab, bandwidth: 1}
  dorm: {parent: core, bandwidth: 1})",
                        below_and_beside + "\n  - {id: new, at: annex, clip: film, start: 20s}"));
  world.run_for(75s);
  expect_nobody_noticed(world);
  EXPECT_THAT(world.viewer("new"), WatchedItAll());
}

TEST(Reload, AnEditThatWouldDisplaceAViewerLeavesTheOldTopologyInForce) {
  World world(campus(2), film(60s));
  world.run_for(15s);
  Viewer& booked = world.book("lab", "film", 5s);
  EXPECT_THAT(error_of([&] { world.reload(campus(1)); }), HasSubstr("the link into core needs 2 streams"));
  EXPECT_THAT(error_of([&] { world.reload(campus(2, ", memory: 1s")); }),
              HasSubstr("dorm needs 3s of memory"));
  EXPECT_THAT(error_of([&] { world.reload(topology("\n  core: {parent: origin}")); }),
              HasSubstr(booked.request));
  EXPECT_THAT(error_of([&] { world.reload(campus(2) + "\nmtu: 1280"); }), HasSubstr("mtu"));
  world.run_for(70s);
  expect_nobody_noticed(world);
  EXPECT_THAT(booked, WatchedItAll());
}

}  // namespace
}  // namespace dmcast::test
