#include "common/base/crypto.hpp"
#include "tests/simulation/scenes.hpp"

namespace dmcast::test {
namespace {

std::string bytes_of(const World::Clips& clips) {
  std::string bytes;
  const MadeUpClip& clip = *clips.at("film");
  for (protocol::PacketNumber number = 0; const auto packet = clip.at_or_after(number); ++number)
    bytes += as_text(packet->payload);
  return bytes;
}

/// A relay of each kind, of which `holder` has the film on its disk by the time that this returns.
std::unique_ptr<World> with_relays(const World::Clips& clips) {
  auto world =
      std::make_unique<World>(topology("\n  bare: {parent: origin}\n  dorm: {parent: origin, memory: 64MiB}"
                                       "\n  holder: {parent: origin, bandwidth: 2, disk: 1GB, hold: film}"),
                              clips);
  world->run_for(3min);
  return world;
}

TEST(Range, AStoredClipHasALengthAndAnyPartOfItCanBeHad) {
  const World::Clips clips = film(2min);
  const std::string bytes = bytes_of(clips);
  const auto world = with_relays(clips);
  for (const char* node : {"origin", "bare", "dorm", "holder"}) {
    const auto get = [&](const std::string& range) {
      return world->get(node, "/film.ts", "Range: " + range + "\r\n");
    };
    const HttpAnswer middle = get("bytes=700001-720000");
    EXPECT_EQ(middle.status, 206U);
    EXPECT_EQ(middle.header("Content-Range"), "bytes 700001-720000/1128000");
    EXPECT_EQ(middle.header("Access-Control-Allow-Origin"), "*");
    EXPECT_TRUE(middle.body == bytes.substr(700'001, 20'000)) << node;
    EXPECT_TRUE(get("bytes=-30000").body == bytes.substr(bytes.size() - 30'000)) << node;
    EXPECT_TRUE(get("bytes=0-9").body == bytes.substr(0, 10)) << node;
    EXPECT_TRUE(get("bytes=18799-18800").body == bytes.substr(18'799, 2)) << node;  // of two segments
    EXPECT_EQ(get("bytes=1128000-").status, 416U);
  }
}

TEST(Range, OneConnectionTakesOneRangeAfterAnother) {
  const World::Clips clips = film(2min);
  const std::string bytes = bytes_of(clips);
  const auto world = with_relays(clips);
  for (const char* node : {"origin", "bare", "dorm", "holder"}) {
    // What are given as headers end the first request, and begin a second.
    const HttpAnswer first = world->get(
        node, "/film.ts", "Range: bytes=50000-59999\r\n\r\nGET /film.ts HTTP/1.1\r\nRange: bytes=7-1006\r\n");
    EXPECT_EQ(first.header("Connection"), "") << node;
    ASSERT_TRUE(first.body.starts_with(bytes.substr(50'000, 10'000))) << node;
    const auto second = HttpAnswer::parse(first.body.substr(10'000));
    ASSERT_TRUE(second) << node;
    EXPECT_TRUE(second->body == bytes.substr(7, 1000)) << node;
  }
}

TEST(Range, AConnectionThatIsLeftIdleIsClosed) {
  const auto world = with_relays(film(2min));
  const ClusterTime began = world->now();
  // The call's own last headers, which would close the connection, become part of a body that never ends.
  const std::string headers = "Range: bytes=0-0\r\n\r\nPOST / HTTP/1.1\r\nContent-Length: 5000\r\n\r\n";
  EXPECT_EQ(world->get("holder", "/film.ts", headers).status, 206U);
  EXPECT_THAT(world->now() - began, testing::AllOf(testing::Ge(15s), testing::Lt(17s)));
}

TEST(Range, OfAHeldClipComesFromItsFileAsFastAsItIsReadAndTakesNoMemory) {
  const auto world = with_relays(film(2min));
  const std::uint64_t fetched = world->packets_into("holder");
  Viewer& viewer = world->press_play(
      "holder", {.clip = "film", .protocol = Viewer::Protocol::http, .headers = "Range: bytes=0-\r\n"});
  world->run_until([&] { return viewer.packets > 0; });
  viewer.set_reading(false);
  world->run_for(10min);
  EXPECT_LT(viewer.packets, 3000U);
  EXPECT_EQ(world->status("holder").viewers, 1);
  EXPECT_EQ(world->status("holder").buffered, Bytes());
  viewer.set_reading(true);
  world->run_for(2s);
  EXPECT_THAT(viewer, WatchedItAll());
  EXPECT_EQ(world->status("holder").viewers, 0);
  EXPECT_EQ(world->status("holder").sent.packets, 6000U);
  EXPECT_EQ(world->packets_into("holder"), fetched);
}

TEST(Range, GoesOnAsAStreamWhereTheFileIsDamagedOrNoLongerHeld) {
  for (const bool damaged : {true, false}) {
    const auto world = with_relays(film(2min));
    Viewer& viewer = world->press_play(
        "holder", {.clip = "film", .protocol = Viewer::Protocol::http, .headers = "Range: bytes=0-\r\n"});
    world->run_until([&] { return viewer.packets > 0; });
    viewer.set_reading(false);
    world->run_for(10s);
    for (int i = 0; damaged && i < 20; ++i) world->damage_disk("holder");
    if (!damaged) world->reload(topology("\n  holder: {parent: origin, bandwidth: 2}"));
    world->run_for(10s);
    viewer.set_reading(true);
    world->run_for(10s);
    EXPECT_FALSE(viewer.saw_last) << damaged;
    world->run_for(2min);
    EXPECT_THAT(viewer, WatchedItAll()) << damaged;
  }
}

}  // namespace

}  // namespace dmcast::test
