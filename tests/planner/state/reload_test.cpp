#include "tests/planner/state/cluster.hpp"
#include "tests/support/checks.hpp"

namespace dmcast::planner::state {
namespace {

std::string site(const std::string& clips = "", const std::string& nodes = "",
                 const std::string& requests = "") {
  std::string text = "clips: {" + clips + "film: {file: film.mp4}}\nnodes:\n  origin: {role: server}\n" +
                     nodes + "  dorm: {parent: origin, bandwidth: 1, memory: 0s}\nrequests:\n" + requests;
  for (int day = 1; day <= 50; ++day)
    text += fmt::format("  - {{id: day{}, at: dorm, clip: film, start: {}h}}\n", day, 24 * day);
  return text;
}

class Reloading : public testing::Test, protected Cluster {
 protected:
  Reloading() : Cluster(site()) {}
};

TEST_F(Reloading, StoresOnlyWhatHasChanged) {
  reload(site());
  RecordKeys keys = take_changes(state, now).records;
  keys.run = false;
  EXPECT_TRUE(keys.empty());

  // Each comes first in its list, and so would move all the others if ids followed the file.
  reload(site("new: {duration: 1min}, ", "  annex: {parent: origin}\n",
              "  - {id: new, at: annex, clip: new, start: 1h}\n"));
  keys = take_changes(state, now).records;
  EXPECT_THAT(keys.nodes, testing::ElementsAre(id("annex")));
  EXPECT_THAT(keys.clips, testing::ElementsAre(state.catalogue.id_of("new")));
  EXPECT_THAT(keys.bookings, testing::ElementsAre("new"));
  EXPECT_THAT(keys.flows, testing::SizeIs(2));
}

TEST_F(Reloading, ThePlaceOfANodeThatHasGoneIsUsedAgain) {
  for (int round = 0; round < 5; ++round)
    reload(site("", fmt::format("  annex{}: {{parent: origin}}\n", round)));
  EXPECT_LE(state.nodes.size(), 4U);
  EXPECT_EQ(state.nodes.find("annex3"), std::nullopt);
  EXPECT_EQ(state.tree().node(id("annex4")).name, "annex4");
}

TEST_F(Reloading, RequestsThatDoNotFitMakeOneProblemForTheSolverAndChangeNothing) {
  std::string requests;
  for (int i = 0; i <= 151; ++i)
    requests += fmt::format("  - {{id: new{}, at: dorm, clip: film, start: {}s}}\n", i, 3600 + i);
  const auto flows = state.flows.all();
  const auto topology = state.topology;
  try {
    reload(site("new: {duration: 1min}, ", "  annex: {parent: origin}\n", requests));
    FAIL() << "they were taken";
  } catch (const RequestsDoNotFit& error) {
    EXPECT_EQ(std::ranges::count(std::string(error.what()), '\n'), 150);
    EXPECT_THAT(error.replanning, testing::SizeIs(1));
  }
  EXPECT_EQ(state.flows.all(), flows);
  EXPECT_EQ(state.topology, topology);
  EXPECT_EQ(state.bookings.all().size(), 50U);
  EXPECT_EQ(state.nodes.find("annex"), std::nullopt);
  EXPECT_EQ(state.catalogue.find("new"), std::nullopt);
  EXPECT_EQ(state.run.record().reloads, 0U);
  EXPECT_TRUE(book("free", "dorm", "film", 1h));
}

TEST_F(Reloading, ARelayWithViewersCanBeRemovedOnlyIfItIsOutOfTouch) {
  reload(site("", "  annex: {parent: origin}\n"));
  join("annex");
  ASSERT_TRUE(play("viewer", "annex", "film"));
  EXPECT_THAT(test::error_of([&] { reload(site()); }), testing::HasSubstr("must be cancelled first: viewer"));
  lose("annex");
  reload(site());
  EXPECT_FALSE(has("viewer"));
  EXPECT_EQ(state.flows.all().size(), 2 * 50U);
}

}  // namespace
}  // namespace dmcast::planner::state
