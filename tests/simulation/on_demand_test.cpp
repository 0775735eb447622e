// Viewers who did not book.

#include "tests/simulation/scenes.hpp"

namespace dmcast::test {
namespace {

TEST(OnDemand, APatchOnTheReserveServesAViewerUntilItMeetsTheRing) {
  World world(topology("\n  dorm: {parent: origin, bandwidth: 2, reserve: 1}",
                       "\n  - {id: a, at: dorm, clip: film, start: 0}"),
              film(5min));
  world.run_for(72s);  // ten seconds past the opening that spare memory has kept
  Viewer& late = world.press_play("dorm", {"film"});
  world.run_for(65s);
  EXPECT_EQ(world.status("dorm").streams_in, 2);
  world.run_for(10s);
  EXPECT_EQ(world.status("dorm").streams_in, 1);
  world.run_for(5min);
  EXPECT_THAT(world.viewer("a"), WatchedItAll());
  EXPECT_THAT(late, WatchedItAll());
  EXPECT_LE(late.latest, on_time);
}

TEST(OnDemand, TheOpeningOfARecentClipNeedsNoBandwidthAtAll) {
  World world(topology("\n  dorm: {parent: origin, bandwidth: 1}"), film());
  std::vector<Viewer*> viewers;
  for (int i = 0; i < 6; ++i) {
    viewers.push_back(&world.press_play("dorm", {"film"}));
    world.run_for(13s);
  }
  world.run_for(30s);
  for (const Viewer* viewer : viewers) EXPECT_THAT(*viewer, WatchedItAll());
  EXPECT_EQ(world.status("dorm").received.packets, 1500U);
  world.run_for(2h);
  EXPECT_EQ(world.status("dorm").buffered, Bytes());
}

TEST(OnDemand, APatchComesFromTheNearestNodeThatHasThePackets) {
  World world(topology(R"(
  core: {parent: origin, bandwidth: 1}
  dorm: {parent: core, bandwidth: 2, memory: 0s})",
                       R"(
  - {id: a, at: dorm, clip: film, start: 0}
  - {id: b, at: core, clip: film, start: 20s})"),
              film());
  world.run_for(10s);
  Viewer& late = world.press_play("dorm", {"film"});
  world.run_for(50s);
  EXPECT_THAT(late, WatchedItAll());
  EXPECT_EQ(world.status("core").received.packets, 1500U);
}

TEST(OnDemand, ASeekBeginsAtTheKeyframeBefore) {
  World world(topology("\n  dorm: {parent: origin}"), film());
  Viewer& viewer = world.press_play("dorm", {"film", 11s});
  world.run_for(25s);
  ASSERT_TRUE(viewer.complete());
  EXPECT_EQ(viewer.first->due, 10s);
}

TEST(OnDemand, ARefusalNamesTheLimitAndAStartThatWorks) {
  World world(topology("\n  dorm: {parent: origin, bandwidth: 1, memory: 2s}",
                       "\n  - {id: a, at: dorm, clip: film, start: 0}"),
              film());
  world.run_for(12s);
  Viewer& refused = world.press_play("dorm", {"film"});
  world.run_for(10ms);
  ASSERT_TRUE(refused.declined && refused.declined->retry_after);
  EXPECT_THAT(refused.declined->why,
              testing::HasSubstr("the link into dorm has no bandwidth left (1 stream)"));
  EXPECT_THROW(world.book("dorm", "film", *refused.declined->retry_after - 1050ms), Refused);
  Viewer& patient = world.book("dorm", "film", *refused.declined->retry_after);
  world.run_for(60s);
  EXPECT_THAT(patient, WatchedItAll());
  EXPECT_THAT(world.viewer("a"), WatchedItAll());
  EXPECT_EQ(world.peak_streams_into("dorm"), 1U);
}

TEST(OnDemand, BookingsAreReplannedToFitOneThatComesLater) {
  World world(topology("\n  dorm: {parent: origin, bandwidth: 2, memory: 3s}"), film());
  // One by one, the first two get a connection each. The paper's Figure 2 has them share one.
  std::vector<Viewer*> viewers;
  for (const Duration start : {10s, 12s, 18s, 19s})
    viewers.push_back(&world.book("dorm", "film", start + world.run_start() - world.now()));
  EXPECT_THROW(world.book("dorm", "film", 25s), Refused);
  world.run_for(60s);
  for (const Viewer* viewer : viewers) EXPECT_THAT(*viewer, WatchedItAll());
  EXPECT_EQ(world.peak_streams_into("dorm"), 2U);
}

TEST(OnDemand, AViewerWhoLeavesGivesBackMemoryAndBandwidthUpTheTree) {
  World world(topology("\n  core: {parent: origin, bandwidth: 1}\n  dorm: {parent: core, bandwidth: 1}", R"(
  - {id: a, at: dorm, clip: film, start: 0}
  - {id: b, at: dorm, clip: film, start: 20s})"),
              film(5min));
  const auto buffered = [&] { return world.status("core").buffered + world.status("dorm").buffered; };
  world.run_for(40s);
  const Bytes with_both = buffered();
  world.leave(world.viewer("a"));
  world.run_for(40s);
  EXPECT_LT(buffered().count, with_both.count / 3);
  EXPECT_TRUE(world.viewer("b").unbroken());
  EXPECT_LE(world.viewer("b").latest, on_time);
  world.leave(world.viewer("b"));
  world.run_for(2s);
  EXPECT_EQ(buffered(), Bytes());
  EXPECT_EQ(world.status("core").streams_in, 0);
  EXPECT_EQ(world.peak_streams_into("core"), 1U);
}

TEST(OnDemand, AStalledReaderLosesNothingHoweverLongItStalls) {
  World world(topology("\n  dorm: {parent: origin, bandwidth: 1}"), film(2min));
  const Play by_http{.clip = "film", .from = 70s, .protocol = Viewer::Protocol::http};
  Viewer& slow = world.press_play("dorm", by_http);
  Viewer& stuck = world.press_play("dorm", by_http);
  world.run_for(100ms);
  world.run_for(12s);
  slow.set_reading(false);
  stuck.set_reading(false);
  world.run_for(1s);
  slow.set_reading(true);
  world.run_for(60s);
  stuck.set_reading(true);
  world.run_for(45s);
  EXPECT_TRUE(slow.complete());
  EXPECT_TRUE(stuck.complete());
}

TEST(OnDemand, ALiveClipOfShortPacketsPlaysAtADelayWhereThereIsRoom) {
  // 50 packets a second of 188 bytes are 75 kbit/s, for which the planner expects 7 full payloads.
  World world(R"(
clips: {channel: {live: "udp://127.0.0.1:5000", bitrate: 75kbit/s}}
nodes:
  origin: {role: server}
  dorm: {parent: origin, bandwidth: 1Mbit/s, memory: 1GiB})",
              {});
  Viewer& live = world.press_play("dorm", {"channel"});
  world.run_for(25s);
  Viewer& delayed = world.press_play("dorm", {.clip = "channel", .delay = 20s});
  world.run_for(2min);
  for (const Viewer* viewer : {&live, &delayed}) {
    EXPECT_TRUE(viewer->unbroken());
    EXPECT_LT(world.now() - viewer->last_arrival, 50ms);
  }
}

TEST(OnDemand, LiveViewersAtThreeDelaysShareOneStreamAndJoinAtAKeyframe) {
  World world(R"(
version: 1
clips: {channel: {live: "udp://127.0.0.1:5000"}}
nodes:
  origin: {role: server}
  core: {parent: origin, bandwidth: 1}
  dorm: {parent: core, bandwidth: 2, reserve: 1}
requests:
  - {id: two, at: dorm, clip: channel, delay: 2s}
  - {id: five, at: dorm, clip: channel, delay: 5s}
  - {id: twenty, at: dorm, clip: channel, delay: 20s})",
              {});
  world.run_for(40s);
  Viewer& unbooked = world.press_play("dorm", {.clip = "channel", .delay = 10s});
  world.run_for(10s);
  world.kill("origin");
  world.run_for(3s);
  world.start("origin");
  world.run_for(40s);
  for (const Viewer* viewer :
       {&world.viewer("two"), &world.viewer("five"), &world.viewer("twenty"), &unbooked}) {
    ASSERT_TRUE(viewer->unbroken()) << viewer->request;
    EXPECT_TRUE(viewer->first->random_access);
    EXPECT_LE(viewer->latest, on_time);
    EXPECT_LT(world.now() - viewer->last_arrival, 50ms);
  }
  EXPECT_EQ(world.peak_streams_into("dorm"), 1U);
  EXPECT_EQ(world.status("dorm").received.lost, 0U) << "the link is not to blame";
}

/// People who come, skip about and go, some with a booking.
class Crowd {
 public:
  Crowd(World& world, int events) : world_(world), events_left_(events) { arrive(); }

  std::vector<Viewer*> viewers;
  std::set<const Viewer*> left_early;
  int refused_bookings = 0;

  bool done() const { return events_left_ <= 0; }

 private:
  std::uint64_t below(std::uint64_t limit) { return world_.random()() % limit; }
  Duration up_to(Duration limit) { return Duration(below(static_cast<std::uint64_t>(limit.count()))); }

  void arrive() {
    if (done()) return;
    const std::string node =
        std::array{"core", "east", "west", "e1", "e2", "w1", "w2"}.at(std::max(below(7), below(7)));
    const std::string clip = std::array{"a", "b", "c", "d"}.at(std::min(below(4), below(4)));
    if (below(8) > 0) {
      watch(world_.press_play(node, {clip}), clip);
    } else {
      try {
        watch(world_.book(node, clip, 1s + up_to(60s)), clip);
      } catch (const Refused&) {
        ++refused_bookings;
      }
    }
    world_.after(up_to(5s), [this] { arrive(); });
  }

  void watch(Viewer& viewer, const std::string& clip) {
    --events_left_;
    viewers.push_back(&viewer);
    if (below(2) == 0) return;
    world_.after(up_to(60s), [this, &viewer, clip] {
      if (viewer.declined || viewer.ended) return;
      left_early.insert(&viewer);
      world_.leave(viewer);
      if (below(2) == 0) return void(--events_left_);
      watch(world_.press_play(viewer.node, {clip, up_to(39s)}), clip);
    });
  }

  World& world_;
  int events_left_;
};

TEST(OnDemand, TenThousandArrivalsSeeksAndDeparturesDisturbNobodyAndExceedNoLimit) {
  World world(R"(
version: 1
clips: {a: {file: a}, b: {file: b}, c: {file: c}, d: {file: d}}
nodes:
  origin: {role: server}
  core: {parent: origin, bandwidth: 9, reserve: 2, memory: 4MiB}
  east: {parent: core, bandwidth: 6, reserve: 1, memory: 60s}
  west: {parent: core, bandwidth: 7, memory: 2MiB}
  e1: {parent: east, bandwidth: 4, reserve: 1, memory: 30s}
  e2: {parent: east, bandwidth: 3, memory: 1536KiB}
  w1: {parent: west, bandwidth: 4, reserve: 2, memory: 45s}
  w2: {parent: west, bandwidth: 5, memory: 0s})",
              {{"a", std::make_shared<MadeUpClip>(90s, 100ms, 3)},
               {"b", std::make_shared<MadeUpClip>(40s, 50ms)},
               {"c", std::make_shared<MadeUpClip>(150s, 125ms)},
               {"d", std::make_shared<MadeUpClip>(60s, 100ms)}},
              {.seed = static_cast<std::uint64_t>(setting("DMCAST_SEED", 1))});
  Crowd crowd(world, 10'000 / shrink);
  while (!crowd.done()) world.run_for(1min);
  world.run_for(2h);

  std::size_t admitted = 0;
  for (const Viewer* viewer : crowd.viewers) {
    if (viewer->declined || (crowd.left_early.contains(viewer) && viewer->packets == 0)) continue;
    ++admitted;
    ASSERT_TRUE(crowd.left_early.contains(viewer) ? viewer->unbroken() : viewer->complete())
        << viewer->request << " at " << viewer->node << " lacks " << viewer->missing << " of "
        << viewer->packets;
    ASSERT_EQ(viewer->first->due, viewer->description->from) << viewer->request;
    ASSERT_LE(viewer->latest, 50ms) << viewer->request << " at " << viewer->node << ", who began at "
                                    << to_string(viewer->first_arrival - world.run_start());
  }
  EXPECT_GT(admitted, crowd.viewers.size() / 2);
  EXPECT_LT(admitted, crowd.viewers.size() * 19 / 20) << "the limits should bind";
  for (planner::NodeId id = 1; id < world.planner().tree().size(); ++id) {
    const planner::TreeNode& node = world.planner().tree().node(id);
    EXPECT_LE(world.peak_streams_into(node.name), link_limit(node)) << node.name;
    EXPECT_LE(world.status(node.name).peak_buffered.count,
              limits_bytes(node) ? memory_limit(node) : planner::unbounded)
        << node.name;
  }
  EXPECT_EQ(world.status("w2").buffered, Bytes()) << "it has no room to keep anything";
  EXPECT_TRUE(world.planner().flows.all().empty());
}

}  // namespace
}  // namespace dmcast::test
