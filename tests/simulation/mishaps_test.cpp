// A three-level tree with an audience, while relays crash, links go down and disks rot.

#include "common/base/text.hpp"
#include "tests/simulation/scenes.hpp"

namespace dmcast::test {
namespace {

struct Relay {
  std::string name;
  std::string parent;
  BitRate bandwidth;
  Bytes memory;
  Bytes disk;
};

// A film takes 13 kbit/s, and 0.3 to 1 MB. There are 12 MB of them.
const std::array<Relay, 6> relays{{{"core", "origin", {80'000}, {8 << 20}, {5'000'000}},
                                   {"east", "core", {60'000}, {4 << 20}, {3'000'000}},
                                   {"west", "core", {60'000}, {16 << 20}, {}},
                                   {"dorm", "east", {50'000}, {4 << 20}, {2'000'000}},
                                   {"lab", "east", {50'000}, {3 << 20}, {}},
                                   {"ship", "west", {30'000}, {3 << 20}, {4'000'000}}}};
constexpr int films = 20;
constexpr std::chrono::seconds longest_notice = 3600s / shrink;

World make_world(std::uint64_t seed) {
  World::Clips clips;
  std::string text = "clips:\n";
  for (int i = 0; i < films; ++i) {
    clips[fmt::format("film{}", i)] = std::make_shared<MadeUpClip>(5min + 30s * i, 200ms);
    text += fmt::format("  film{0}: {{file: film{0}.mp4}}\n", i);
  }
  text += "nodes:\n  origin: {role: server}\n";
  for (const Relay& relay : relays) {
    text += fmt::format("  {}: {{parent: {}, bandwidth: {}bit/s, memory: {}B{}{}}}\n", relay.name,
                        relay.parent, relay.bandwidth.per_second, relay.memory.count,
                        relay.disk > Bytes() ? fmt::format(", disk: {}B", relay.disk.count) : "",
                        relay.name == "ship" ? ", hold: [film3, film7]" : "");
  }
  return {text, clips, {.seed = seed, .loss = 0.005, .delay = 10ms, .drift = 50e-6}};
}

class Mishaps : public testing::Test {
 protected:
  int below(int bound) { return std::uniform_int_distribution(0, bound - 1)(world.random()); }
  const Relay& any_relay() { return relays.at(static_cast<std::size_t>(below(relays.size()))); }

  void add_viewer() {
    const std::string clip = fmt::format("film{}", below(1 + below(films)));
    const std::string& node = any_relay().name;
    if (below(8) == 0 && troubled.empty()) {
      try {
        viewers.push_back(&world.book(node, clip, 1s * below(longest_notice / 1s)));
      } catch (const Refused&) {
        ++refused_bookings;
      }
      return;
    }
    Viewer& viewer = world.press_play(node, {clip, 1s * (below(4) == 0 ? below(280) : 0)});
    viewers.push_back(&viewer);
    if (below(3) == 0) world.after(1s * below(300), [&viewer] { viewer.leave(); });
  }

  /// Does `begin` now and `end` up to ten minutes later, unless that machine is in trouble already.
  void trouble(const std::string& machine, const std::function<void()>& begin, std::function<void()> end) {
    if (!troubled.insert(machine).second) return;
    ++mishaps;
    begin();
    world.after(1s * (1 + below(1 + below(600))), [this, machine, end = std::move(end)] {
      end();
      troubled.erase(machine);
    });
  }

  void add_mishap() {
    const std::string& node = any_relay().name;
    switch (below(5)) {
      case 0:
        return trouble(
            node, [&] { world.kill(node); }, [this, node] { world.start(node); });
      case 1:
        return trouble(
            "a link", [&] { world.set_link_cut(node, true); },
            [this, node] { world.set_link_cut(node, false); });
      case 2:
        return trouble(
            "planner", [&] { world.kill_planner(); }, [this] { world.restart_planner(); });
      default: return world.damage_disk(node);
    }
  }

  void check_limits(const Relay& relay) {
    EXPECT_LE(world.peak_rate_into(relay.name), relay.bandwidth) << relay.name;
    if (!troubled.contains(relay.name)) {
      EXPECT_LE(world.status(relay.name).peak_buffered, relay.memory) << relay.name;
    }
    EXPECT_LE(world.video_on_disk(relay.name), relay.disk) << relay.name;
  }

  World world = make_world(static_cast<std::uint64_t>(setting("DMCAST_SEED", 1)));
  std::vector<const Viewer*> viewers;
  std::set<std::string> troubled;
  int mishaps = 0;
  int refused_bookings = 0;
};

/// scripts/simulate-month runs this for longer.
TEST_F(Mishaps, NoViewerGetsAWrongByteAndNoLimitIsExceeded) {
  const ClusterTime end = world.now() + (shrink > 1 ? 15min : 60min * setting("DMCAST_HOURS", 6));
  for (; world.now() < end && !HasFailure(); world.run_for(1s * below(240))) {
    // People watch for six hours a day. Machines fail at any hour.
    const bool evening = (world.now() - world.run_start()) % 24h < 6h;
    if (evening) add_viewer();
    if (below(evening ? 8 : 24) == 0) add_mishap();
    for (const Relay& relay : relays) check_limits(relay);
  }
  world.run_for(longest_notice + 20min);

  std::size_t served = 0;
  std::size_t unbroken = 0;
  std::uint64_t packets = 0;
  for (const Viewer* viewer : viewers) {
    EXPECT_EQ(viewer->wrong, 0U) << viewer->request;
    served += viewer->packets > 0 ? 1U : 0U;
    unbroken += viewer->unbroken() ? 1U : 0U;
    packets += viewer->packets;
  }
  EXPECT_GT(served, viewers.size() * 3 / 4);
  EXPECT_GT(unbroken, served * 9 / 10);
  EXPECT_LT(world.packets_into("core"), packets);
  EXPECT_EQ(world.api("GET", "status").json().at("request_counts").value("playing", 0), 0);
  fmt::print(
      "{} viewers: {} served, {} without a gap; {} bookings refused; {} crashes and outages; {} packets "
      "watched, {} over the first link\n",
      viewers.size(), served, unbroken, refused_bookings, mishaps, packets, world.packets_into("core"));
}

}  // namespace
}  // namespace dmcast::test
