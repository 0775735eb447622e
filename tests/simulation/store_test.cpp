// What relays keep, and what then crosses their links.

#include "common/base/crypto.hpp"
#include "tests/simulation/scenes.hpp"

namespace dmcast::test {
namespace {

using testing::HasSubstr;

constexpr auto by_http = Viewer::Protocol::http;

/// As a share of one copy of the film.
double copies_into(World& world, const std::string& node, std::uint64_t packets_in_film) {
  return static_cast<double>(world.packets_into(node)) / static_cast<double>(packets_in_film);
}

void wait_until_held(World& world, const std::string& node, int clips = 1, Duration patience = 10min) {
  for (const ClusterTime end = world.now() + patience; world.store(node).at("whole_clips") != clips;
       world.run_for(1s))
    ASSERT_LT(world.now(), end) << world.store(node);
}

std::string warnings_of(World& world, const std::string& node) {
  world.run_for(4s);
  return world.node(node).at("warnings").dump();
}

World::Clips two_films(Duration length) {
  return {{"film", std::make_shared<MadeUpClip>(length, 20ms)},
          {"other", std::make_shared<MadeUpClip>(length, 20ms, 1, 1)}};
}

std::string with_two_films(const std::string& nodes) {
  return "clips: {film: {file: a}, other: {file: b}}\nnodes:\n  origin: {role: server}" + nodes;
}

TEST(Store, ASecondViewingCrossesNoLink) {
  for (const char* room : {"memory: 10min", "memory: 64MiB", "disk: 1GB", "memory: 2MiB, disk: 1GB"}) {
    World world(topology(fmt::format(
                    "\n  core: {{parent: origin}}\n  dorm: {{parent: core, bandwidth: 1, {}}}", room)),
                film(2min));
    const Viewer& first = world.press_play("dorm", {"film"});
    world.run_for(30min);
    const Viewer& second = world.press_play("dorm", {"film"});
    world.run_for(3min);

    for (const Viewer* viewer : {&first, &second}) {
      EXPECT_THAT(*viewer, WatchedItAll()) << room;
      EXPECT_LE(viewer->latest, 50ms) << room;
    }
    EXPECT_EQ(world.packets_into("dorm"), 6000U) << room;
    EXPECT_EQ(world.packets_into("core"), 6000U) << room;
  }
}

TEST(Store, OnlyTheMissingStretchesCrossAtEveryLevel) {
  World world(topology(R"(
  core: {parent: origin, bandwidth: 1, memory: 10min, read_ahead: 0s}
  east: {parent: core, bandwidth: 1, memory: 10min, read_ahead: 0s}
  west: {parent: core, bandwidth: 1, memory: 10min, read_ahead: 0s})"),
              film(4min));
  Viewer& middle = world.press_play("east", {"film", 60s});
  world.run_for(60s);
  world.leave(middle);
  world.run_for(5min);
  const Viewer& whole = world.press_play("west", {"film"});
  world.run_for(5min);
  const Viewer& again = world.press_play("east", {"film"});
  world.run_for(5min);

  EXPECT_THAT(whole, WatchedItAll());
  EXPECT_THAT(again, WatchedItAll());
  for (const char* node : {"core", "east", "west"})
    EXPECT_NEAR(copies_into(world, node, 12'000), 1, 0.01) << node;
}

TEST(Store, ABookingThatIsHeldInPartDrawsOnlyTheRest) {
  World world(
      topology(
          "\n  core: {parent: origin}\n  dorm: {parent: core, bandwidth: 1, memory: 10min, read_ahead: 0s}"),
      film(2min));
  Viewer& early = world.press_play("dorm", {"film"});
  world.run_for(60s);
  world.leave(early);
  world.run_for(10s);
  const Viewer& booked = world.book("dorm", "film", 10s);
  world.run_for(3min);

  EXPECT_THAT(booked, WatchedItAll());
  EXPECT_LE(booked.latest, on_time);
  EXPECT_NEAR(copies_into(world, "dorm", 6000), 1, 0.02);
  EXPECT_NEAR(copies_into(world, "core", 6000), 1, 0.02);
}

TEST(Store, WhatComesByRtpIsKeptToo) {
  World world(topology("\n  dorm: {parent: origin, memory: 64MiB, read_ahead: 0s}",
                       "\n  - {id: a, at: dorm, clip: film, start: 0s}"),
              film(2min));
  world.run_for(3min);
  EXPECT_GT(world.datagrams_into("dorm"), 6000U);
  const Viewer& later = world.press_play("dorm", {"film"});
  world.run_for(3min);
  EXPECT_THAT(later, WatchedItAll());
  EXPECT_NEAR(copies_into(world, "dorm", 6000), 1, 0.02);
}

TEST(Store, AViewerWhoNeedsNoBandwidthIsNotRefusedOnAFullLink) {
  for (const char* room : {"memory: 11min", "memory: 4MiB, disk: 1GB"}) {
    World world(with_two_films(fmt::format("\n  dorm: {{parent: origin, bandwidth: 1, {}}}", room)),
                two_films(20min));
    std::vector<const Viewer*> viewers{&world.press_play("dorm", {"film"})};
    for (const Duration wait : {3min, 3min, 4min}) {
      world.run_for(wait);
      viewers.push_back(&world.press_play("dorm", {"film"}));
    }
    const Viewer& other = world.press_play("dorm", {"other"});
    world.run_for(21min);

    for (const Viewer* viewer : viewers) {
      EXPECT_THAT(*viewer, WatchedItAll()) << room;
      EXPECT_LE(viewer->latest, 50ms) << room;
    }
    EXPECT_TRUE(other.declined) << room;
    EXPECT_EQ(world.packets_into("dorm"), 60'000U) << room;
  }
}

TEST(Store, WhatIsWatchedOftenOutlastsWhatIsWatchedOnce) {
  World world(with_two_films("\n  dorm: {parent: origin, memory: 150s, read_ahead: 0s}"), two_films(2min));
  for (const char* clip : {"film", "film", "film", "other"}) {
    world.press_play("dorm", {clip});
    world.run_for(3min);
  }
  const std::uint64_t before = world.packets_into("dorm");
  world.press_play("dorm", {"film"});
  world.run_for(3min);
  EXPECT_EQ(world.packets_into("dorm"), before);
}

TEST(Store, ReadAheadRidesOutABlackoutAndLaterOnesOnlyMakeTheViewerWait) {
  World world(topology("\n  dorm: {parent: origin, bandwidth: 1Mbit/s, memory: 64MiB}"), film(6min));
  const Viewer& viewer = world.press_play("dorm", {.clip = "film", .protocol = by_http});
  const auto black_out = [&](Duration length) {
    world.set_link_cut("dorm", true);
    world.run_for(length);
    world.set_link_cut("dorm", false);
  };
  world.run_for(17s);
  black_out(30s);
  world.run_for(60s);
  EXPECT_LT(viewer.longest_silence, 100ms);
  black_out(90s);
  world.run_for(6min);
  EXPECT_THAT(viewer, WatchedItAll());
  EXPECT_LT(viewer.longest_silence, 40s);
  EXPECT_LE(world.peak_rate_into("dorm"), BitRate{1'000'000});
}

TEST(Store, AChangedClipsOldSegmentsAreNeverServed) {
  World world(topology("\n  dorm: {parent: origin, disk: 1GB, hold: film}"), film());
  wait_until_held(world, "dorm");
  world.change_clip("film", std::make_shared<MadeUpClip>(30s, 20ms, 1, 1));
  world.run_for(10ms);
  const Viewer& viewer = world.press_play("dorm", {"film"});
  world.run_for(40s);
  EXPECT_THAT(viewer, WatchedItAll());
}

TEST(Fill, HoldFetchesInItsHoursAndInSpareBandwidthAndResumes) {
  // The simulation begins at 08:00 UTC.
  World world(with_two_films("\n  dorm: {parent: origin, bandwidth: 400kbit/s, disk: 1GB, hold: [\"oth*\"], "
                             "fill_hours: \"10:05-11:00+02:00\"}"),
              two_films(10min));
  world.run_for(4min);
  EXPECT_EQ(world.packets_into("dorm"), 0U);
  const Viewer& viewer = world.press_play("dorm", {"film"});
  world.run_for(2min);
  EXPECT_GT(world.store("dorm").at("filled_bytes"), 0);
  world.run_for(9min);
  EXPECT_THAT(viewer, WatchedItAll());
  EXPECT_LE(viewer.latest, 50ms);
  wait_until_held(world, "dorm", 2);
  EXPECT_LE(world.peak_rate_into("dorm"), BitRate{400'000});
  EXPECT_NEAR(copies_into(world, "dorm", 60'000), 1, 0.01);
}

TEST(Fill, GoesOnAfterAKillAndThroughAParent) {
  World world(topology("\n  core: {parent: origin, bandwidth: 2}\n  dorm: {parent: core, bandwidth: 4, disk: "
                       "1GB, hold: film}"),
              film(10min));
  world.run_for(2min);
  world.kill("dorm");
  world.run_for(10s);
  world.start("dorm");
  world.run_for(1s);
  wait_until_held(world, "dorm", 1, 4min);
  EXPECT_NEAR(copies_into(world, "dorm", 30'000), 1, 0.02);
  EXPECT_NEAR(copies_into(world, "core", 30'000), 1, 0.02);
}

TEST(Fill, WhatDoesNotFitOrMatchIsNamed) {
  World world(with_two_films("\n  dorm: {parent: origin, disk: 2MB, hold: [film, other, flim]}"),
              two_films(2min));
  wait_until_held(world, "dorm");
  EXPECT_THAT(warnings_of(world, "dorm"),
              testing::AllOf(HasSubstr("no room to hold other"), HasSubstr("flim")));
}

TEST(Fill, ABookingThatDoesNotFitAtItsHourIsAcceptedIfItCanArriveBefore) {
  // The link is thinner than the film, which needs 118 kbit/s.
  World world(with_two_films("\n  dorm: {parent: origin, bandwidth: 50kbit/s, disk: 1GB}"), two_films(2min));
  world.run_for(1s);
  EXPECT_THROW(world.book("dorm", "film", 5min), Refused);
  const Viewer& first = world.book("dorm", "film", 15min);
  EXPECT_THROW(world.book("dorm", "other", 15min), Refused);
  const Viewer& second = world.book("dorm", "other", 30min);
  world.run_for(35min);
  for (const Viewer* viewer : {&first, &second}) {
    EXPECT_THAT(*viewer, WatchedItAll());
    EXPECT_LE(viewer->latest, on_time);
  }
  EXPECT_LE(world.peak_rate_into("dorm"), BitRate{50'000});
}

TEST(Disk, ADamagedSegmentIsFetchedAgainAndCounted) {
  World world(topology("\n  dorm: {parent: origin, bandwidth: 1, disk: 1GB, hold: film}"), film(2min));
  wait_until_held(world, "dorm");
  for (int i = 0; i < 5; ++i) world.damage_disk("dorm");
  const Viewer& viewer = world.press_play("dorm", {"film"});
  world.run_for(130s);
  EXPECT_THAT(viewer, WatchedItAll());
  EXPECT_THAT(world.store("dorm").at("damaged_segments").get<int>(),
              testing::AllOf(testing::Gt(0), testing::Le(5)));
  EXPECT_LE(world.packets_into("dorm"), 6000U + 5 * 100);
  EXPECT_THAT(warnings_of(world, "dorm"), HasSubstr("failed its checksum"));
}

TEST(Disk, OneThatIsGoneStallsNoStreamAndIsUsedAgainWhenItIsBack) {
  World world(topology("\n  dorm: {parent: origin, disk: 1GB, hold: film}"), film(2min));
  wait_until_held(world, "dorm");
  const Viewer& viewer = world.press_play("dorm", {"film"});
  world.run_for(30s);
  std::filesystem::remove_all(world.disk_of("dorm"));
  world.run_for(40s);
  EXPECT_THAT(warnings_of(world, "dorm"), HasSubstr("the disk cannot be written"));
  std::filesystem::create_directory(world.disk_of("dorm"));
  world.run_for(3min);
  EXPECT_THAT(viewer, WatchedItAll());
  EXPECT_LE(viewer.latest, on_time);
  EXPECT_THAT(warnings_of(world, "dorm"), testing::Not(HasSubstr("cannot be written")));
}

TEST(Budget, WarnsAtFourFifthsAndThenServesOnlyWhatIsHeldAlsoAfterARestart) {
  // A film is 1.7 MB on the link.
  World world(with_two_films("\n  dorm: {parent: origin, disk: 1GB, monthly_data: 2MB, read_ahead: 0s}"),
              two_films(2min));
  world.press_play("dorm", {"film"});
  world.run_for(130s);
  EXPECT_THAT(warnings_of(world, "dorm"), HasSubstr("of this month's"));
  Viewer& last = world.press_play("dorm", {"other"});
  world.run_for(40s);
  EXPECT_TRUE(last.unbroken());
  world.leave(last);
  world.run_for(10s);
  world.kill("dorm");
  world.start("dorm");

  EXPECT_THAT(warnings_of(world, "dorm"), HasSubstr("new viewers get only what is held"));
  const Viewer& refused = world.press_play("dorm", {"other"});
  const Viewer& held = world.press_play("dorm", {"film"});
  world.run_for(130s);
  ASSERT_TRUE(refused.declined);
  EXPECT_THAT(refused.declined->why, HasSubstr("monthly_data"));
  EXPECT_THAT(held, WatchedItAll());
  EXPECT_GT(world.store("dorm").at("month_saved_bytes"), 1'000'000);
}

TEST(Alone, ARelayAndThoseBelowItPlayWhatItHoldsAlsoAfterARestartAndNobodyNoticesTheReturn) {
  World world(with_two_films("\n  ship: {parent: origin, bandwidth: 1, disk: 1GB, hold: film}\n  deck: "
                             "{parent: ship, bandwidth: 1}"),
              two_films(3min));
  wait_until_held(world, "ship");
  world.run_for(10s);
  world.set_link_cut("ship", true);
  world.run_for(5s);
  for (const char* node : {"ship", "deck"}) {
    world.kill(node);
    world.start(node);
  }
  world.run_for(1s);
  EXPECT_THAT(world.get("deck", "/clips.m3u").body, HasSubstr("/film.ts"));

  const std::array viewers{&world.press_play("ship", {"film"}), &world.press_play("deck", {"film"})};
  const Viewer& lacking = world.press_play("deck", {"other"});
  world.run_for(100ms);
  ASSERT_TRUE(lacking.declined);
  EXPECT_THAT(lacking.declined->why, HasSubstr("is not held"));
  world.run_for(20s);
  const Viewer& too_many = world.press_play("deck", {"film"});
  world.run_for(40s);
  EXPECT_TRUE(too_many.declined) << "the link into deck has room for one";

  world.set_link_cut("ship", false);
  world.run_for(20s);
  EXPECT_EQ(world.api("GET", "status").json().at("request_counts").at("playing"), 2);
  world.run_for(2min);
  for (const Viewer* viewer : viewers) {
    EXPECT_THAT(*viewer, WatchedItAll());
    EXPECT_LT(viewer->longest_silence, 100ms);
  }
}

TEST(Alone, WhatIsInMemoryPlaysWithinASecondOfTheLinkBeingCut) {
  World world(with_two_films("\n  ship: {parent: origin, memory: 64MiB, hold: film}"), two_films(1min));
  wait_until_held(world, "ship");
  world.set_link_cut("ship", true);
  const Viewer& held = world.press_play("ship", {"film"});
  const Viewer& lacking = world.press_play("ship", {"other"});
  world.run_for(1100ms);
  EXPECT_GT(held.packets, 0U);
  world.run_for(5s);
  EXPECT_TRUE(lacking.declined);
  world.run_for(1min);
  EXPECT_THAT(held, WatchedItAll());
}

TEST(Pause, APlayerThatStopsReadingHoldsNoBandwidthAndGoesOnWhereItPaused) {
  for (const auto protocol : {by_http, Viewer::Protocol::rtsp}) {
    for (const char* room : {"", ", memory: 20s"}) {
      World world(with_two_films(fmt::format("\n  dorm: {{parent: origin, bandwidth: 1{}}}", room)),
                  two_films(3min));
      Viewer& paused = world.press_play("dorm", {.clip = "film", .protocol = protocol});
      world.run_for(70s);
      paused.set_reading(false);
      world.run_for(10s);
      const Viewer& meanwhile = world.press_play("dorm", {"other"});
      world.run_for(150s);
      paused.set_reading(true);  // and must wait for the link
      world.run_for(30s + 2min);
      EXPECT_THAT(meanwhile, WatchedItAll()) << room;
      EXPECT_THAT(paused, WatchedItAll()) << room;
    }
  }
}

}  // namespace
}  // namespace dmcast::test
