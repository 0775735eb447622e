#include "planner/state/configuration.hpp"
#include "planner/state/configuration_feed.hpp"
#include "tests/planner/state/cluster.hpp"

namespace dmcast::planner::state {
namespace {

std::string hotel(const std::string& more = "") {
  return "library: [{folder: /srv/video}]\nnodes: {origin: {role: server}, hotel: {parent: origin, "
         "bandwidth: 5}}\n" +
         more;
}

class LibraryClips : public testing::Test, protected Cluster {
 protected:
  LibraryClips() : Cluster(hotel()) { relay.next(state, now); }

  void tell(protocol::ClipReport report) {
    report.source = "/srv/video/" + report.name + ".mkv";
    report.in_library = true;
    note_clip(state, report, now);
  }

  void add(const std::string& name) {
    tell({.name = name,
          .info = protocol::ClipInfo{protocol::ClipProfile::constant(1h, {1'000'000}), "0123456789", {0s}},
          .details = protocol::ClipDetails{.title = "Found", .year = 1995}});
  }

  protocol::Configuration delta() { return relay.next(state, now).value_or(protocol::Configuration{}); }

  ConfigurationFeed relay{id("hotel"), true};
};

TEST_F(LibraryClips, ComeAndGoOneAtATimeAndOutlastAReload) {
  for (const char* name : {"a", "b"}) add(name);
  EXPECT_EQ(delta().clips.size(), 2U);
  take_changes(state, now);
  reload(hotel("guide: http://tv.example/g.xml"));
  EXPECT_THAT(take_changes(state, now).records.clips, testing::IsEmpty());
  const protocol::Configuration reloaded = delta();
  EXPECT_EQ(reloaded.guide_url, "http://tv.example/g.xml");
  EXPECT_THAT(reloaded.clips, testing::IsEmpty());

  ASSERT_TRUE(play("viewer", "hotel", "a"));
  tell({.name = "a", .gone = true});
  EXPECT_THAT(delta().removed_clips, testing::ElementsAre("a"));
  EXPECT_FALSE(has("viewer"));
  EXPECT_THAT(state.flows.all(), testing::IsEmpty());
  const auto entries = clip_entries(state, false);
  ASSERT_EQ(entries.size(), 1U);
  EXPECT_EQ(std::tuple(entries[0].name, entries[0].details.year, entries[0].source),
            std::tuple("b", 1995, ""));
}

TEST_F(LibraryClips, AViewerOfOneThatIsUnpreparedIsToldToWaitAndItGoesFirst) {
  tell({.name = "a", .preparing = 0.4});
  tell({.name = "bad", .trouble = "/srv/video/bad.mkv: it is empty", .withdrawn = true});
  const auto declined =
      admit_viewer(state, id("hotel"), {"viewer", {"a"}}, now).value_or(protocol::Declined{});
  EXPECT_EQ(declined.why, "the server is preparing \"a\", and is 40% done");
  EXPECT_TRUE(declined.retry_after);
  const auto refused =
      admit_viewer(state, id("hotel"), {"viewer", {"bad"}}, now).value_or(protocol::Declined{});
  EXPECT_EQ(refused.why, "the server cannot play the file of \"bad\"");
  EXPECT_FALSE(refused.retry_after);
  EXPECT_THAT(settings_of(state, server_node).wanted_clips, testing::ElementsAre("a"));
  add("a");
  EXPECT_THAT(settings_of(state, server_node).wanted_clips, testing::IsEmpty());
  EXPECT_TRUE(play("viewer", "hotel", "a"));
}

TEST_F(LibraryClips, ABookingWaitsForItsFileToComeBack) {
  add("a");
  ASSERT_TRUE(book("tonight", "hotel", "a", 5h));
  tell({.name = "a", .gone = true});
  wait(1s);
  EXPECT_THAT(state.bookings["tonight"].error, testing::HasSubstr("the library has no such file"));
  add("a");
  EXPECT_EQ(state.bookings["tonight"].state, Booking::State::admitted);

  tell({.name = "a", .gone = true});
  cancel(state, "tonight", now);
  wait(1s);
  EXPECT_EQ(state.catalogue.find("a"), std::nullopt);
}

TEST_F(LibraryClips, TheTopologyMayBookOneOrTakeItsName) {
  reload(hotel("requests: [{id: tonight, at: hotel, clip: a, start: 5h}]"));
  EXPECT_THAT(settings_of(state, server_node).wanted_clips, testing::ElementsAre("a"));
  add("a");
  EXPECT_EQ(state.bookings["tonight"].state, Booking::State::admitted);
  reload(hotel());
  EXPECT_EQ(clip_entries(state, false).size(), 1U);

  reload(hotel("clips: {a: {file: own.mp4, title: Given}}"));
  tell({.name = "a", .gone = true});
  const auto entries = clip_entries(state, true);
  ASSERT_EQ(entries.size(), 1U);
  EXPECT_EQ(std::tuple(entries[0].source, entries[0].details.title), std::tuple("own.mp4", "Given"));
}

TEST_F(LibraryClips, AnotherMtuHasThemPreparedAnew) {
  add("a");
  reload(hotel("mtu: 1280"));
  EXPECT_FALSE(state.catalogue.is_ready(state.catalogue.id_of("a")));
}

TEST_F(LibraryClips, ALiveClipsLabelsAndKeepReachTheRelays) {
  const std::string channel = "clips: {tv: {live: 'udp://127.0.0.1:5000', ";
  reload(hotel(channel + "keep: 1h}}"));
  EXPECT_EQ(delta().clips.at(0).keep, 1h);
  reload(hotel(channel + "keep: 1h, group: News, guide_id: tv.1}}"));
  EXPECT_EQ(delta().clips.at(0).details,
            (protocol::ClipDetails{.title = "tv", .group = "News", .guide_id = "tv.1"}));
}

}  // namespace
}  // namespace dmcast::planner::state
