// Booked requests, over good links and bad ones.

#include "tests/simulation/scenes.hpp"

namespace dmcast::test {
namespace {

const std::string three_hops = R"(
  core: {parent: origin, bandwidth: 1, latency: 300ms}
  hall: {parent: core, bandwidth: 2, latency: 300ms}
  dorm: {parent: hall, bandwidth: 2, latency: 300ms})";
const std::string four_viewers = R"(
  - {id: a, at: dorm, clip: film, start: 0s}
  - {id: b, at: dorm, clip: film, start: 2s}
  - {id: c, at: dorm, clip: film, start: 9s}
  - {id: d, at: core, clip: film, start: 4s})";

void expect_all_served(World& world, Duration lateness) {
  for (const char* id : {"a", "b", "c", "d"}) {
    EXPECT_THAT(world.viewer(id), WatchedItAll());
    EXPECT_LE(world.viewer(id).latest, lateness) << id;
    EXPECT_LE(world.viewer(id).earliest, protocol::burst_span + 2ms) << id;
  }
}

TEST(Booked, EachLinkCarriesThePlannedStreamsAndEachRingIsFreed) {
  World world(topology(three_hops, four_viewers), film());
  world.run_for(50s);
  expect_all_served(world, on_time);
  for (planner::NodeId id = 1; id < 4; ++id) {
    const std::string& name = world.planner().nodes[id].name;
    const planner::online::Load& planned = world.planner().nodes.health(id).planned_peak;
    EXPECT_EQ(world.peak_streams_into(name), planned.streams) << name;
    EXPECT_EQ(world.status(name).peak_streams_in, planned.streams) << name;
    EXPECT_LE(world.status(name).peak_buffered, planned.bytes) << name;
    EXPECT_EQ(world.status(name).buffered, Bytes()) << name;
  }
  EXPECT_TRUE(world.planner().flows.all().empty());
}

TEST(Booked, ARingIsSizedForTheDensestStretch) {
  World world(topology(three_hops, four_viewers), film(40s, 50ms, 10));
  world.run_for(60s);
  expect_all_served(world, on_time);
}

TEST(Booked, ABufferSpreadOverTwoRelaysIsRun) {
  std::string requests;
  for (const int start : {0, 5, 12, 22, 26, 30})
    requests += fmt::format("\n  - {{id: at{0}, at: hub, clip: film, start: {0}}}", start);
  World world(
      topology("\n  upper: {parent: origin, bandwidth: 2}\n  hub: {parent: upper, bandwidth: 4}", requests) +
          "\nobjective: max-memory",
      film(60s, 5ms));
  world.run_for(100s);
  for (const char* id : {"at0", "at5", "at12", "at22", "at26", "at30"})
    EXPECT_THAT(world.viewer(id), WatchedItAll());
  EXPECT_EQ(world.planner().nodes.health(1).planned_peak.video, 10s);
  EXPECT_EQ(world.planner().nodes.health(2).planned_peak.video, 10s);
}

TEST(Booked, ALinkInBitsASecondIsNeverAskedForMore) {
  World world(topology("\n  dorm: {parent: origin, bandwidth: 500kbit/s}",
                       "\n  - {id: a, at: dorm, clip: film, start: 0}"),
              film(10s, 50ms, 10));
  std::map<std::int64_t, std::int64_t> bits_by_second;
  world.drop = [&](const std::string&, const protocol::HopPacket& hop) {
    bits_by_second[world.now().time_since_epoch() / 1s] +=
        8 * static_cast<std::int64_t>(hop.packet.payload.size() + 82);
    return false;
  };
  world.run_for(15s);
  EXPECT_THAT(world.viewer("a"), WatchedItAll());
  for (const auto& [second, bits] : bits_by_second) EXPECT_LE(bits, 500'000);
}

TEST(Repair, FivePercentLossOnEachOfThreeHopsCostsNothing) {
  for (std::uint64_t seed = 1; seed <= std::max(10U / shrink, 1U); ++seed) {
    World world(topology(three_hops, four_viewers), film(), {.seed = seed, .loss = 0.05});
    world.run_for(50s);
    expect_all_served(world, 30ms);
    EXPECT_GT(world.status("dorm").received.repaired, 50U);
  }
}

TEST(Repair, LossReorderingAndDuplicatesAcrossTheSequenceWrapInARingOfMoreThan65536Packets) {
  World world(topology("\n  dorm: {parent: origin, bandwidth: 1, latency: 500ms}", R"(
  - {id: a, at: dorm, clip: film, start: 0s}
  - {id: b, at: dorm, clip: film, start: 34s})"),
              film(36s, 500us), {.loss = 0.03, .duplication = 0.02, .delay = 20ms, .jitter = 20ms});
  world.run_for(75s);
  EXPECT_THAT(world.viewer("a"), WatchedItAll());
  EXPECT_THAT(world.viewer("b"), WatchedItAll());
  EXPECT_GT(world.status("dorm").peak_buffered,
            protocol::bytes_of_blocks(65536 / protocol::packets_per_block));
}

TEST(Repair, AStreamsFirstAndLastPacketsAreRepairedToo) {
  World world(topology(three_hops, four_viewers), film());
  world.drop = [](const std::string&, const protocol::HopPacket& hop) {
    return !hop.repair && !hop.packet.payload.empty() && (hop.packet.number < 3 || hop.packet.number >= 1497);
  };
  world.run_for(50s);
  expect_all_served(world, on_time);
  EXPECT_EQ(world.status("core").received.repaired, 6U);
}

bool every_hundredth_into_core(const std::string& to, const protocol::HopPacket& hop) {
  return to == "core" && hop.packet.number % 100 == 50;
}

TEST(Repair, WhatCannotBeRepairedIsFetchedForThoseWhoCanWait) {
  for (const char* requests :
       {"\n  - {id: a, at: dorm, clip: film, start: 0s}",
        "\n  - {id: a, at: dorm, clip: film, start: 0s}\n  - {id: b, at: dorm, clip: film, start: 10s}"}) {
    for (const int streams : {2, 5}) {
      World world(
          topology(
              fmt::format(
                  "\n  core: {{parent: origin, bandwidth: {0}}}\n  dorm: {{parent: core, bandwidth: {0}}}",
                  streams),
              requests),
          film());
      world.drop = every_hundredth_into_core;
      world.run_for(70s);
      EXPECT_GT(world.status("core").received.lost, 0U);
      EXPECT_THAT(world.viewer("a"), WatchedItAll()) << streams << requests;
      EXPECT_LT(world.viewer("a").latest, 10s) << streams << requests;
      if (std::string_view(requests).ends_with("10s}")) {
        EXPECT_THAT(world.viewer("b"), WatchedItAll()) << streams;
      }
    }
  }
}

TEST(Repair, IsCappedOnALinkThatLosesMostPackets) {
  for (const auto& [link, thirds] : {std::pair("1", 4U), {"2", 6U}}) {
    World world(fmt::format(R"(
clips: {{film: {{live: "udp://127.0.0.1:5000"}}}}
nodes: {{origin: {{role: server}}, dorm: {{parent: origin, bandwidth: {}}}}}
requests: [{{id: a, at: dorm, clip: film}}])",
                            link),
                {});
    world.drop = [&](const std::string&, const protocol::HopPacket&) { return world.random()() % 10 < 7; };
    world.run_for(2min);
    const protocol::SendCounts sent = world.status("origin").sent;
    EXPECT_NEAR(static_cast<double>(sent.packets + sent.repairs),
                static_cast<double>(sent.packets * thirds) / 3, 800)
        << link;
    EXPECT_GT(sent.repairs_withheld, 0U);
    EXPECT_LE(world.viewer("a").latest, 500ms);
  }
}

TEST(LongRun, TwoDaysOfDriftAndLossLeaveNoGapAndMemoryFlat) {
  const Duration length = Duration(48h) / shrink;
  World world(topology(R"(
  core: {parent: origin, bandwidth: 1, latency: 2s}
  dorm: {parent: core, bandwidth: 1, latency: 2s})",
                       R"(
  - {id: a, at: dorm, clip: film, start: 0s}
  - {id: b, at: dorm, clip: film, start: 10min})"),
              film(length, 200ms), {.loss = 0.02, .drift = 100e-6});
  world.run_for(30min);
  const Bytes early = world.status("dorm").buffered + world.status("core").buffered;
  world.run_for(length - 35min);
  EXPECT_EQ(world.status("dorm").buffered + world.status("core").buffered, early);
  world.run_for(20min);
  for (const char* id : {"a", "b"}) {
    EXPECT_THAT(world.viewer(id), WatchedItAll());
    EXPECT_LE(world.viewer(id).latest, on_time);
  }
}

}  // namespace
}  // namespace dmcast::test
