// Links that drop out, are long, lose packets, block UDP or pass through NAT.

#include "tests/simulation/scenes.hpp"

namespace dmcast::test {
namespace {

using testing::HasSubstr;

const std::string thin_ship = "\n  ship: {parent: origin, bandwidth: 2Mbit/s, memory: 256MiB}";

std::string live_ship(const std::string& nodes, const std::string& requests = "") {
  return "clips: {film: {live: \"udp://127.0.0.1:5000\", bitrate: 100kbit/s}}\nnodes:\n  origin: {role: "
         "server}" +
         nodes + (requests.empty() ? "" : "\nrequests:" + requests);
}

void black_out(World& world, const std::string& node, Duration length) {
  world.set_link_cut(node, true);
  world.run_for(length);
  world.set_link_cut(node, false);
}

std::string link_warnings(World& world) {
  return world.node("ship").at("warnings").dump();
}

TEST(Blackout, OneShorterThanReadAheadIsNotSeenBookedOrNot) {
  for (const std::string& nodes :
       {thin_ship, std::string("\n  core: {parent: origin}\n  ship: {parent: core, memory: 256MiB}")}) {
    for (const Duration notice : {-1s, 0s, 1s, 20s}) {
      World world(topology(nodes), film(2min));
      world.run_for(2s);
      const Viewer& viewer =
          notice < 0s ? world.press_play("ship", {"film"}) : world.book("ship", "film", notice);
      world.run_for(notice + 17s);
      black_out(world, "ship", 30s);
      world.run_for(90s);
      EXPECT_THAT(viewer, WatchedItAll()) << nodes << notice.count();
      EXPECT_LT(viewer.latest, 100ms) << nodes << notice.count();
    }
  }
}

TEST(Blackout, AfterALongerOneEveryKindOfViewerGoesOnWhereItStopped) {
  for (const char* relay : {"bandwidth: 2Mbit/s, memory: 256MiB", "bandwidth: 2Mbit/s", "bandwidth: 1",
                            "bandwidth: 1, memory: 9min"}) {
    for (const bool booked : {false, true}) {
      for (const auto protocol : {Viewer::Protocol::client, Viewer::Protocol::http, Viewer::Protocol::rtsp}) {
        if (booked && protocol != Viewer::Protocol::client) continue;
        World world(topology(fmt::format("\n  ship: {{parent: origin, {}}}", relay)), film(2min, 100ms));
        world.run_for(2s);
        const Viewer& viewer = booked ? world.book("ship", "film", 1s)
                                      : world.press_play("ship", {.clip = "film", .protocol = protocol});
        world.run_for(10s);
        black_out(world, "ship", 80s);
        world.run_for(2min);
        EXPECT_THAT(viewer, WatchedItAll()) << relay << ", " << booked << ", " << static_cast<int>(protocol);
        EXPECT_LT(viewer.longest_silence, 86s) << relay;
      }
    }
  }
}

TEST(Blackout, ARestartOfTheServerOrAParentLeavesNoHole) {
  for (const char* restarted : {"origin", "core"}) {
    for (const char* room : {"memory: 256MiB", "memory: 0s"}) {
      World world(
          topology(fmt::format(
              "\n  core: {{parent: origin}}\n  ship: {{parent: core, bandwidth: 2Mbit/s, {}}}", room)),
          film(2min, 100ms));
      world.run_for(2s);
      const std::array viewers{&world.press_play("ship", {"film"}), &world.book("ship", "film", 4s)};
      world.run_for(10s);
      world.kill(restarted, true);
      world.run_for(70s);
      world.set_cut(restarted, "planner", false);
      world.start(restarted);
      world.run_for(2min);
      for (const Viewer* viewer : viewers) EXPECT_THAT(*viewer, WatchedItAll()) << restarted << ", " << room;
    }
  }
}

TEST(Blackout, SomeoneAMinuteBehindLiveDoesNotSeeIt) {
  for (const std::string& nodes :
       {thin_ship,
        std::string("\n  core: {parent: origin}\n  ship: {parent: core, bandwidth: 8, memory: 256MiB}")}) {
    for (const bool with_live_viewer : {false, true}) {
      for (const Duration watched : {17s, 100s}) {
        World world(live_ship(nodes), {});
        if (with_live_viewer) world.press_play("ship", {"film"});
        world.run_for(70s);
        const Viewer& behind = world.press_play("ship", {.clip = "film", .delay = 1min});
        world.run_for(watched);
        black_out(world, "ship", 30s);
        world.run_for(2min);
        EXPECT_TRUE(behind.unbroken())
            << nodes << with_live_viewer << ": " << behind.missing << " missing after " << watched.count();
        EXPECT_LT(behind.longest_silence, 100ms);
        EXPECT_GT(world.status("ship").received.backfilled, 1400U);
        EXPECT_LE(world.peak_rate_into("ship"), BitRate{2'000'000});
      }
    }
  }
}

TEST(Live, KeepLetsAViewerGoFurtherBack) {
  std::string text = live_ship(thin_ship);
  World world(text.insert(text.find("bitrate"), "keep: 5min, "), {});
  world.run_for(6min);
  const Viewer& viewer = world.press_play("ship", {.clip = "film", .delay = 290s});
  const ClusterTime asked = world.now();
  world.run_for(10s);
  EXPECT_TRUE(viewer.unbroken());
  EXPECT_LT(viewer.first_arrival, asked + 1100ms);
}

TEST(Latency, FollowsTheRoundTripUnlessItIsGiven) {
  World world(live_ship(thin_ship), {}, {.loss = 0.02, .delay = 300ms});
  world.run_for(10s);
  EXPECT_NEAR(world.node("ship").at("link").at("latency_s").get<double>(), 2.45, 0.06);
  const Viewer& viewer = world.press_play("ship", {"film"});
  world.run_for(2min);
  world.kill_planner();
  world.restart_planner();
  EXPECT_GT(world.planner().tree().node(1).latency, 2s) << "it is stored";
  world.run_for(2min);
  EXPECT_TRUE(viewer.unbroken()) << viewer.missing;
  EXPECT_EQ(link_warnings(world), "[]");

  world.reload(live_ship("\n  ship: {parent: origin, latency: 200ms}"));
  world.run_for(5s);
  EXPECT_THAT(link_warnings(world), HasSubstr("set `latency: 2."));
}

TEST(Live, AViewerWhoCameBeforeItsSourceBeginsOnALongLink) {
  World world(live_ship(thin_ship), {}, {.delay = 300ms});
  world.run_for(10s);
  world.set_cut("origin", "ship", true);
  const Viewer& viewer = world.press_play("ship", {"film"});
  world.run_for(10s);
  world.set_cut("origin", "ship", false);
  world.run_for(10s);
  EXPECT_GT(viewer.packets, 300U);
}

TEST(Repair, UsesWhatTheLinkHasSpare) {
  World world(live_ship("\n  ship: {parent: origin, bandwidth: 2Mbit/s, latency: 3.6s}"), {},
              {.loss = 0.3, .delay = 300ms});
  world.run_for(20s);
  const Viewer& viewer = world.press_play("ship", {"film"});
  world.run_for(Duration(10min));
  EXPECT_GT(viewer.packets, 29'000U);
  EXPECT_LE(viewer.missing, 6U) << "0.02%";
  EXPECT_LT(world.status("origin").sent.repairs, viewer.packets * 6 / 10)
      << "0.43 for each packet cannot be avoided";
}

TEST(Transport, StreamsGoByTcpWhileNoUdpPasses) {
  World world(live_ship("\n  ship: {parent: origin}"), {});
  world.block_udp = true;
  world.run_for(15s);
  const Viewer& viewer = world.press_play("ship", {"film"});
  world.run_for(20s);
  EXPECT_THAT(link_warnings(world), HasSubstr("streams go by TCP"));
  world.block_udp = false;
  world.run_for(20s);
  EXPECT_EQ(link_warnings(world), "[]");
  EXPECT_TRUE(viewer.unbroken());
  EXPECT_GT(viewer.packets, 1900U);
}

TEST(Credentials, AStolenRelayCanBeNoOtherAndIsShutOutAlone) {
  const auto fleet = [](int number) {
    return topology(fmt::format(
        "\n  ship: {{parent: origin, credential: {}}}\n  ferry: {{parent: origin, credential: 1}}", number));
  };
  World world(fleet(1), film(60s));
  const Viewer& elsewhere = world.press_play("ferry", {"film"});
  world.run_for(5s);
  world.reload(fleet(2));
  world.run_for(10s);
  EXPECT_EQ(world.node("ship").at("state"), "down");
  EXPECT_EQ(world.get("ship", "/film.ts").status, 503U);

  for (const std::string& identity :
       {protocol::node_identity("ferry", 2), std::string(protocol::cluster_identity)}) {
    world.start("ship", protocol::credential_for(cluster_secret, identity));
    world.run_for(5s);
    EXPECT_EQ(world.node("ship").at("state"), "down") << identity;
  }
  world.start("ship", protocol::node_identity("ship", 2) + ":made up");
  world.run_for(5s);
  EXPECT_EQ(world.node("ship").at("state"), "down");

  world.start("ship");
  world.run_for(5s);
  const Viewer& again = world.press_play("ship", {"film"});
  world.run_for(65s);
  EXPECT_THAT(again, WatchedItAll());
  EXPECT_THAT(elsewhere, WatchedItAll());
}

}  // namespace
}  // namespace dmcast::test
