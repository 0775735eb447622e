// An operator cancels viewers who did not book.

#include "tests/simulation/scenes.hpp"

namespace dmcast::test {
namespace {

/// At a relay that is sent the film, and at one that serves it from its own disk.
class Cancel : public testing::TestWithParam<const char*> {
 protected:
  Cancel() { world.run_for(6min); }

  /// There must be just one request.
  void cancel_the_viewer() {
    const auto requests = world.api("GET", "requests").json();
    ASSERT_EQ(requests.size(), 1U);
    EXPECT_EQ(world.api("DELETE", "requests/" + requests[0].at("id").get<std::string>()).status, 204U);
  }

  void expect_no_viewer() {
    EXPECT_EQ(world.status(node).viewers, 0);
    EXPECT_THAT(world.planner().bookings.all(), testing::IsEmpty());
  }

  const std::string node = GetParam();
  World world{topology("\n  dorm: {parent: origin, memory: 64MiB}"
                       "\n  holder: {parent: origin, bandwidth: 2, disk: 1GB, hold: film}"),
              film(4min)};
};

TEST_P(Cancel, StopsAStreamAndLeavesOthersPlaying) {
  using enum Viewer::Protocol;
  for (const Viewer::Protocol protocol : {client, http, rtsp}) {
    Viewer& viewer = world.press_play(node, {.clip = "film", .protocol = protocol});
    world.run_for(10s);
    const auto requests = world.api("GET", "requests").json();
    ASSERT_EQ(requests.size(), 1U);
    Viewer& other = world.press_play(node, {.clip = "film", .protocol = protocol});
    world.run_for(2s);
    world.api("DELETE", "requests/" + requests[0].at("id").get<std::string>());
    const ClusterTime cancelled_at = world.now();
    world.run_for(10s);
    EXPECT_TRUE(viewer.unbroken());
    EXPECT_LT(viewer.last_arrival, cancelled_at + 100ms);
    EXPECT_TRUE(other.unbroken());
    EXPECT_GT(other.last_arrival, world.now() - 1s);
    other.leave();
    world.run_for(2s);
    expect_no_viewer();
  }
}

TEST_P(Cancel, StopsARangeThatIsReadSlowly) {
  Viewer& viewer = world.press_play(
      node, {.clip = "film", .protocol = Viewer::Protocol::http, .headers = "Range: bytes=0-\r\n"});
  world.run_until([&] { return viewer.packets > 0; });
  viewer.set_reading(false);
  world.run_for(1s);
  cancel_the_viewer();
  world.run_for(1s);
  viewer.set_reading(true);
  world.run_for(5s);
  EXPECT_TRUE(viewer.ended);
  EXPECT_TRUE(viewer.unbroken());
  EXPECT_FALSE(viewer.saw_last);
  expect_no_viewer();
}

TEST_P(Cancel, StopsAnHlsPlayerWhoMayOpenItsLinkAgain) {
  const HlsPlayer& player = world.play_hls(node, "/film.m3u8", {.asks_ahead = 10s});
  world.run_for(30s);
  cancel_the_viewer();
  world.run_for(1min);
  EXPECT_LT(player.played, 45s);
  EXPECT_EQ(world.get(node, player.playlist_path).status, 410U);
  expect_no_viewer();

  const HlsPlayer& again = world.play_hls(node, "/film.m3u8");
  world.run_for(30s);
  EXPECT_GT(again.played, 20s);
}

INSTANTIATE_TEST_SUITE_P(At, Cancel, testing::Values("dorm", "holder"),
                         [](const auto& about) { return std::string(about.param); });

}  // namespace
}  // namespace dmcast::test
