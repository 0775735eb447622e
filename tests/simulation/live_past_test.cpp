// The past of live clips on disk, at the server and at a relay.

#include "tests/simulation/scenes.hpp"

namespace dmcast::test {
namespace {

std::string with_news(const std::string& keep, const std::string& dorm) {
  return fmt::format(
      "clips: {{news: {{live: 'udp://@:5000', bitrate: 100kbit/s, keep: {}}}}}\n"
      "nodes:\n  origin: {{role: server}}\n  dorm: {{parent: origin, {}}}",
      keep, dorm);
}

std::vector<std::filesystem::path> recordings(const World& world, const std::string& node) {
  std::vector<std::filesystem::path> files;
  for (const auto& item : std::filesystem::recursive_directory_iterator(world.disk_of(node) / "live")) {
    if (item.is_regular_file()) files.push_back(item.path());
  }
  std::ranges::sort(files);
  return files;
}

TEST(LivePast, TheServerKeepsItOnDiskAndAcrossARestart) {
  World world(with_news("10min", "bandwidth: 3"), {});
  world.run_for(25min);
  EXPECT_LT(world.status("origin").buffered, Bytes{4 * 60 * 50 / 49 * 65536});
  EXPECT_NEAR(static_cast<double>(recordings(world, "origin").size()), 21, 1);
  // This one goes from the disk to the ring's part of the past.
  const Viewer& near = world.press_play("dorm", {.clip = "news", .delay = 3min});
  world.run_for(1min);
  EXPECT_TRUE(near.unbroken());

  world.kill("origin");
  world.start("origin");
  world.run_for(10s);
  const Viewer& far = world.press_play("dorm", {.clip = "news", .delay = 9min});
  const HlsPlayer& by_hls = world.play_hls("dorm", "/news.m3u8?delay=8min");
  world.run_for(3min);
  EXPECT_TRUE(far.unbroken());
  EXPECT_GT(far.packets, 178U * 50);
  EXPECT_GT(by_hls.played, 170s);
  EXPECT_EQ(by_hls.breaks + by_hls.errors, 0U);
}

TEST(LivePast, HlsThatBeginsJustBeforeAHoleGoesOnAfterIt) {
  World world(with_news("10min", "bandwidth: 3"), {});
  world.run_for(2min);
  world.kill("origin");
  world.run_for(5s);
  world.start("origin");
  world.run_for(1min);
  HlsPlayer& player = world.play_hls("dorm", "/news.m3u8", {.asks_ahead = 30s});
  world.run_for(20s);
  for (const Duration position : {114s, 116s, 118s}) {
    player.seek(position);
    world.run_for(20s);
    EXPECT_TRUE(player.startup) << to_string(position);
  }
}

TEST(LivePast, ARelayThatHoldsAChannelServesItsPastWithoutTheLink) {
  World world(with_news("30min", "bandwidth: 1, disk: 1GB, hold: [news]"), {});
  world.run_for(10min);
  const std::uint64_t before = world.packets_into("dorm");
  const Viewer& far = world.press_play("dorm", {.clip = "news", .delay = 8min});
  const Viewer& near =
      world.press_play("dorm", {.clip = "news", .delay = 20s, .protocol = Viewer::Protocol::http});
  const HlsPlayer& by_hls = world.play_hls("dorm", "/news.m3u8?delay=5min");
  world.run_for(10min);
  for (const Viewer* viewer : {&far, &near}) {
    EXPECT_TRUE(viewer->unbroken());
    EXPECT_GT(viewer->packets, 595U * 50);
    EXPECT_LT(viewer->longest_silence, 500ms);
  }
  EXPECT_GT(by_hls.played, 590s);
  EXPECT_EQ(by_hls.breaks + by_hls.errors, 0U);
  EXPECT_NEAR(static_cast<double>(world.packets_into("dorm") - before), 600 * 50, 50);

  world.set_link_cut("dorm", true);
  world.kill("dorm");
  world.start("dorm");
  world.run_for(10s);
  const Viewer& alone = world.press_play("dorm", {.clip = "news", .delay = 15min});
  world.run_for(1min);
  EXPECT_TRUE(alone.unbroken());
  EXPECT_GT(alone.packets, 58U * 50);
}

TEST(LivePast, WhatARelaysRecordingLacksOrHasDamagedComesOverTheLink) {
  World world(with_news("30min", "bandwidth: 2, disk: 1GB"), {});
  Viewer& live = world.press_play("dorm", {"news"});
  world.run_for(3min);
  world.leave(live);
  world.run_for(2min);
  const std::filesystem::path second_minute = recordings(world, "dorm").at(1);
  std::string bytes = read_file(second_minute);
  bytes[bytes.size() / 2 + 1000] ^= 1;
  write_atomically(second_minute, bytes);

  const std::uint64_t before = world.packets_into("dorm");
  const Viewer& late = world.press_play("dorm", {.clip = "news", .delay = 290s});
  world.run_for(1min);
  EXPECT_EQ(world.packets_into("dorm"), before);
  world.run_for(3min);
  EXPECT_TRUE(late.unbroken()) << late.missing << " missing, " << late.wrong << " wrong";
  EXPECT_GT(late.packets, 235U * 50);
}

TEST(LivePast, ItKeepsToHalfOfTheDiskAndSaysSo) {
  World world(with_news("1h", "disk: 8MB, hold: [news]"), {});
  world.run_for(15min);
  std::uintmax_t size = 0;
  for (const auto& file : recordings(world, "dorm")) size += std::filesystem::file_size(file);
  EXPECT_THAT(size, testing::AllOf(testing::Gt(3'000'000U), testing::Le(4'050'000U)));
  EXPECT_THAT(world.node("dorm").at("warnings").dump(), testing::HasSubstr("room for only 6min of the past"));

  world.reload(with_news("0s", "disk: 8MB"));
  world.run_for(5s);
  EXPECT_THAT(recordings(world, "dorm"), testing::IsEmpty());
}

}  // namespace

}  // namespace dmcast::test
