// HLS players at a relay, and what they draw over its link.

#include "tests/simulation/scenes.hpp"

namespace dmcast::test {
namespace {

using testing::HasSubstr;

/// Its keyframes are as uneven as an encoder's that follows the scenes.
World::Clips uneven_films(Duration length) {
  const std::vector<Duration> gaps{1s, 2s, 10s, 600ms, 4s, 10s, 7s};
  return {{"film", std::make_shared<MadeUpClip>(length, 20ms, 1, 0, gaps)},
          {"other", std::make_shared<MadeUpClip>(length, 20ms, 1, 1, gaps)}};
}

std::string with_dorm(const std::string& limits, const std::string& news = "") {
  return fmt::format(
      "clips: {{film: {{file: a}}, other: {{file: b}}, news: {{live: 'udp://@:5000', bitrate: 1Mbit/s{}}}}}\n"
      "nodes:\n  origin: {{role: server}}\n  core: {{parent: origin}}\n  dorm: {{parent: core, {}}}",
      news, limits);
}

MATCHER(PlayedSmoothly, "") {
  *result_listener << arg.packets << " packets, " << arg.breaks << " breaks, " << arg.errors
                   << " errors, stalled for " << to_string(arg.stalled) << ", silent for "
                   << to_string(arg.longest_silence)
                   << (arg.refusal ? ", refused: " + arg.refusal->body : "");
  return arg.packets > 0 && arg.breaks == 0 && arg.errors == 0 && arg.stalled == 0s &&
         arg.longest_silence < 3s;
}

TEST(Hls, SixViewersPlayWithoutAStallOnOneStreamAtTheClipsOwnSpeed) {
  World world(with_dorm("bandwidth: 1, memory: 10min"), uneven_films(5min));
  std::vector<HlsPlayer*> players;
  for (const Duration gap : {300ms, 4s + 0ms, 9s + 0ms, 20s + 0ms, 45s + 0ms, 6min + 0ms}) {
    players.push_back(&world.play_hls("dorm", "/film.m3u8"));
    world.run_for(gap);
  }
  for (const HlsPlayer* player : players) {
    EXPECT_THAT(*player, PlayedSmoothly());
    EXPECT_EQ(player->packets, 15'000U);
    EXPECT_LE(player->startup, 13s);
  }
  EXPECT_LE(players.back()->startup, 300ms);
  EXPECT_EQ(world.packets_into("dorm"), 15'000U);
}

TEST(Hls, AFollowerDoesNotStallWhenTheFirstViewerVanishes) {
  World world(with_dorm("bandwidth: 1, memory: 10min"), uneven_films(5min));
  HlsPlayer& first = world.play_hls("dorm", "/film.m3u8");
  world.run_for(1min);
  const HlsPlayer& second = world.play_hls("dorm", "/film.m3u8");
  world.run_for(30s);
  first.vanish();
  world.run_for(5min);
  EXPECT_THAT(second, PlayedSmoothly());
  EXPECT_TRUE(second.finished);
}

TEST(Hls, PlaysWholeWithAnyRoomAtTheRelayAndFromTheServer) {
  for (const char* limits : {"latency: 200ms", "bandwidth: 1", "bandwidth: 1, memory: 0s",
                             "bandwidth: 2Mbit/s, memory: 4MiB", "memory: 4MiB, disk: 1GB"}) {
    World world(with_dorm(limits), uneven_films(1min));
    const HlsPlayer& near = world.play_hls("origin", "/film.m3u8");
    const HlsPlayer& far = world.play_hls("dorm", "/film.m3u8");
    world.run_for(80s);
    for (const HlsPlayer* player : {&near, &far}) {
      EXPECT_THAT(*player, PlayedSmoothly()) << limits;
      EXPECT_EQ(player->packets, 3000U) << limits;
      EXPECT_EQ(player->connections, 1U) << limits;
    }
    EXPECT_EQ(world.packets_into("dorm"), 3000U) << limits;
  }
}

TEST(Hls, AGreedyPlayerDrawsTheClipsSpeedAndReadAheadButGetsWhatIsHeldAtOnce) {
  World world(with_dorm("disk: 1GB, read_ahead: 30s"), uneven_films(5min));
  const HlsPlayer& first = world.play_hls("dorm", "/film.m3u8", {.asks_ahead = 1h});
  world.run_for(1min);
  EXPECT_NEAR(static_cast<double>(world.packets_into("dorm")), 90 * 50, 4 * 50);
  world.run_for(5min);
  EXPECT_THAT(first, PlayedSmoothly());

  world.set_link_cut("dorm", true);
  const HlsPlayer& second = world.play_hls("dorm", "/film.m3u8", {.asks_ahead = 1h});
  world.run_for(10s);
  EXPECT_THAT(second, PlayedSmoothly());
  EXPECT_EQ(second.packets, 15'000U);
  const HlsPlayer& third = world.play_hls("dorm", "/other.m3u8");
  world.run_for(15s);
  ASSERT_TRUE(third.refusal);
  EXPECT_THAT(third.refusal->body, HasSubstr("is not held"));
}

TEST(Hls, SeeksBothWaysOnAFullLinkAndKeepsItsPlace) {
  World world(with_dorm("bandwidth: 1, memory: 1min"), uneven_films(30min));
  HlsPlayer& player = world.play_hls("dorm", "/film.m3u8");
  for (const Duration position : {20min, 5min, 6min, 4min}) {
    world.run_for(40s);
    player.seek(position);
    const HlsPlayer& rival = world.play_hls("dorm", "/other.m3u8");
    world.run_for(14s);
    EXPECT_TRUE(player.startup) << to_string(position);
    ASSERT_TRUE(rival.refusal);
    EXPECT_EQ(rival.refusal->status, 503U);
    EXPECT_THAT(rival.refusal->body, HasSubstr("no bandwidth left"));
    EXPECT_NE(rival.refusal->header("Retry-After"), "");
  }
  world.run_for(1min);
  EXPECT_THAT(player, PlayedSmoothly());
  EXPECT_EQ(world.node("dorm").at("viewers"), 1);
}

TEST(Hls, OneWhoPausesOrVanishesGivesItsBandwidthBackAndLaterWaitsForItsTurn) {
  World world(with_dorm("bandwidth: 1"), uneven_films(5min));
  HlsPlayer& pausing = world.play_hls("dorm", "/film.m3u8", {.asks_ahead = 30s});
  world.run_for(30s);
  pausing.set_paused(true);
  world.run_for(70s);
  EXPECT_EQ(world.node("dorm").at("viewers"), 0);
  HlsPlayer& other = world.play_hls("dorm", "/other.m3u8");
  world.run_for(20s);
  pausing.set_paused(false);
  world.run_for(1min);
  EXPECT_THAT(other, PlayedSmoothly());
  const std::string folder = pausing.playlist_path.substr(0, pausing.playlist_path.rfind("all/"));
  EXPECT_THAT(world.get("dorm", folder + "viewer/state").body, HasSubstr("no bandwidth left"));

  other.vanish();
  world.run_for(7min);
  EXPECT_TRUE(pausing.finished);
  EXPECT_EQ(pausing.packets, 15'000U);
  EXPECT_EQ(pausing.breaks + pausing.errors, 0U);
  EXPECT_LT(pausing.longest_silence, 3s);
}

TEST(Hls, APlayerThatRunsThroughWhatIsHeldHasTheRestFetchedAtOnce) {
  World world(with_dorm("bandwidth: 1, memory: 10min"), uneven_films(6min));
  Viewer& earlier = world.press_play("dorm", {"film"});
  world.run_for(3min);
  world.leave(earlier);
  world.run_for(1min);
  const HlsPlayer& player = world.play_hls("dorm", "/film.m3u8", {.asks_ahead = 1h});
  world.run_for(1min);
  EXPECT_GT(player.played + player.buffered, 3min + 30s);
  world.run_for(6min);
  EXPECT_THAT(player, PlayedSmoothly());
  EXPECT_LT(world.packets_into("dorm"), 18'200U);
}

TEST(Hls, GoesOnWhereItStoppedAfterABlackoutAndAfterItsRelaysRestart) {
  World world(with_dorm("bandwidth: 1, memory: 10min"), uneven_films(4min));
  const HlsPlayer& player = world.play_hls("dorm", "/film.m3u8");
  world.run_for(40s);
  world.set_link_cut("dorm", true);
  world.run_for(40s);
  world.set_link_cut("dorm", false);
  world.run_for(1min);
  EXPECT_EQ(player.errors, 0U);
  world.kill("dorm");
  world.run_for(5s);
  world.start("dorm");
  world.run_for(5min);
  EXPECT_TRUE(player.finished);
  EXPECT_EQ(player.packets, 12'000U);
  EXPECT_EQ(player.breaks, 0U);
}

TEST(Hls, AnAddressThatWasChangedIsRefused) {
  World world(with_dorm("bandwidth: 2"), uneven_films(1min));
  const HlsPlayer& player = world.play_hls("dorm", "/film.m3u8");
  world.run_for(5s);
  std::string path = player.playlist_path;
  EXPECT_EQ(world.get("dorm", path).status, 200U);
  EXPECT_EQ(world.get("dorm", path.substr(0, path.rfind('/')) + "/999.ts").status, 404U);
  EXPECT_EQ(world.get("dorm", path.replace(path.find("film"), 4, "other")).status, 403U);
  EXPECT_EQ(world.get("dorm", "/none.m3u8").status, 404U);
}

World::Clips held_film() {
  return {{"film", uneven_films(3min).at("film")}};
}

constexpr std::string_view holding_dorm =
    "clips: {film: {file: a}}\nnodes:\n  origin: {role: server}\n"
    "  dorm: {parent: origin, bandwidth: 2, disk: 1GB, hold: film}";

TEST(Hls, AHeldClipIsSentFromItsFileAndTakesNoMemory) {
  World world(std::string(holding_dorm), held_film());
  world.run_for(4min);
  const std::uint64_t fetched = world.packets_into("dorm");
  HlsPlayer& player = world.play_hls("dorm", "/film.m3u8", {.asks_ahead = 20s});
  world.run_for(1min);
  EXPECT_EQ(world.status("dorm").viewers, 1);
  EXPECT_EQ(world.status("dorm").buffered, Bytes());
  world.run_for(130s);
  EXPECT_THAT(player, PlayedSmoothly());
  EXPECT_LE(player.startup, 300ms);
  EXPECT_EQ(player.packets, 9000U);
  EXPECT_EQ(world.status("dorm").sent.packets, 9000U);
  EXPECT_EQ(world.packets_into("dorm"), fetched);
  world.run_for(30s);
  EXPECT_EQ(world.status("dorm").viewers, 0);
}

TEST(Hls, AFileThatIsDamagedAfterItsCheckGivesNoWrongByte) {
  World world(std::string(holding_dorm), held_film());
  world.run_for(4min);
  world.play_hls("dorm", "/film.m3u8");
  world.run_for(1min);
  for (int i = 0; i < 20; ++i) world.damage_disk("dorm");
  const HlsPlayer& player = world.play_hls("dorm", "/film.m3u8", {.asks_ahead = 30s});
  world.run_for(4min);
  EXPECT_EQ(player.breaks + player.errors, 0U);
  EXPECT_EQ(player.packets, 9000U);
  EXPECT_GT(world.store("dorm").at("damaged_segments").get<int>(), 0);
}

TEST(LiveHls, SharesOneStreamWithThoseWhoWatchLiveWhoeverComesFirst) {
  for (const char* limits :
       {"bandwidth: 1", "bandwidth: 1, memory: 16MiB", "bandwidth: 1100kbit/s, memory: 5min"}) {
    World world(with_dorm(limits), uneven_films(10s));
    world.run_for(1min);
    const HlsPlayer& first = world.play_hls("dorm", "/news.m3u8");
    world.run_for(20s);
    const Viewer& by_rtsp = world.press_play("dorm", {.clip = "news", .protocol = Viewer::Protocol::rtsp});
    const HlsPlayer& second = world.play_hls("dorm", "/news.m3u8");
    world.run_for(2min);
    EXPECT_THAT(first, PlayedSmoothly()) << limits;
    EXPECT_THAT(second, PlayedSmoothly()) << limits;
    EXPECT_TRUE(by_rtsp.unbroken()) << limits;
    EXPECT_LE(first.startup, 10s) << limits;
    EXPECT_LE(second.startup, 500ms) << limits;
    EXPECT_GT(second.played, 119s) << limits;
    EXPECT_LT(world.packets_into("dorm"), 152U * 50) << limits;
  }
}

TEST(LiveHls, BeginsAtOnceOnALinkWithRoomAndSoonAtADelay) {
  World world(with_dorm("bandwidth: 20Mbit/s", ", keep: 20min"), uneven_films(10s));
  world.run_for(10min);
  const HlsPlayer& live = world.play_hls("dorm", "/news.m3u8");
  const HlsPlayer& behind = world.play_hls("dorm", "/news.m3u8?delay=8min");
  world.run_for(1min);
  EXPECT_LE(live.startup, 1s);
  EXPECT_LE(behind.startup, 6s);
  EXPECT_THAT(live, PlayedSmoothly());
  EXPECT_THAT(behind, PlayedSmoothly());
}

TEST(LiveHls, IsWoundBackAndPausedAsFarAsKeep) {
  World world(with_dorm("bandwidth: 2", ", keep: 20min"), uneven_films(10s));
  world.run_for(25min);
  HlsPlayer& player = world.play_hls("dorm", "/news.m3u8", {.asks_ahead = 30s});
  world.run_for(20s);
  EXPECT_LE(player.startup, 8s);  // its first three segments come at the speed of the one spare stream
  EXPECT_NEAR(static_cast<double>(std::ranges::count(player.playlist, ',')), 600, 2);
  player.seek(1min);
  world.run_for(1min);
  EXPECT_LE(player.startup, 6s);
  player.set_paused(true);
  world.run_for(50s);
  player.set_paused(false);
  world.run_for(2min);
  EXPECT_THAT(player, PlayedSmoothly());
  EXPECT_GT(player.played, 186s);

  const auto utc = [&](Duration ago) {
    return fmt::format("?utc={}&lutc=1", (world.now() - ago).time_since_epoch() / 1s);
  };
  const HlsPlayer& catching_up = world.play_hls("dorm", "/news.m3u8" + utc(10min));
  world.run_for(1min);
  EXPECT_THAT(catching_up, PlayedSmoothly());
  EXPECT_NEAR(static_cast<double>(std::ranges::count(catching_up.playlist, ',')), 300, 2);
  EXPECT_THAT(world.get("dorm", "/news.ts" + utc(21min)).body, HasSubstr("only the last 20min"));
}

}  // namespace

}  // namespace dmcast::test
