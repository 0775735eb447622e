// The planner as operators and nodes meet it: its links, its disk and its API.

#include "tests/simulation/scenes.hpp"
#include "tests/support/checks.hpp"

namespace dmcast::test {
namespace {

using nlohmann::json;

const std::string a_dorm = "\n  dorm: {parent: origin}";

std::vector<std::string> each(const json& list, const char* key) {
  std::vector<std::string> values;
  for (const json& item : list) values.push_back(item.at(key));
  return values;
}

TEST(ControlPlane, UnbookedViewersPlayOnAtARelayThatLosesOnlyItsControlLink) {
  World world(topology(a_dorm), film(4min, 100ms));
  Viewer& first = world.press_play("dorm", {"film"});
  world.run_for(5s);
  Viewer& second = world.press_play("dorm", {.clip = "film", .protocol = Viewer::Protocol::http});
  world.run_for(5s);
  world.set_cut("dorm", "planner", true);
  world.run_for(3min);
  ASSERT_EQ(world.api("GET", "nodes?name=dorm").json()[0]["state"], "down");
  world.set_cut("dorm", "planner", false);
  world.run_for(1min);
  for (const Viewer* viewer : {&first, &second}) {
    EXPECT_THAT(*viewer, WatchedItAll());
    EXPECT_LT(viewer->longest_silence, 200ms);
  }
}

TEST(ControlPlane, AViewerWhoGetsNothingIsCutOffAndNotPlaying) {
  World world(topology(a_dorm), film(2min));
  world.press_play("dorm", {"film"});
  world.run_for(5s);
  EXPECT_EQ(world.api("GET", "requests").json()[0]["state"], "playing");
  world.set_cut("origin", "dorm", true);
  world.run_for(10s);
  const json request = world.api("GET", "requests").json()[0];
  EXPECT_EQ(request["state"], "cut-off");
  EXPECT_THAT(request.value("trouble", ""), testing::HasSubstr("dorm has had no video"));
  const json status = world.api("GET", "status").json();
  EXPECT_EQ(status["cut_off"], json::array({request["id"]}));
  EXPECT_EQ(status["request_counts"]["playing"], 0);
  world.set_cut("origin", "dorm", false);
  world.run_for(10s);
  EXPECT_EQ(world.api("GET", "requests").json()[0]["state"], "playing");
}

TEST(ControlPlane, AClientWhoComesBeforeTheHorizonWaitsThroughARestartOfThePlanner) {
  World world(topology(a_dorm), film());
  world.run_for(10s);
  Viewer& early = world.book("dorm", "film", planner::state::flow_horizon + 1h);
  world.run_for(10s);
  ASSERT_TRUE(early.description);
  world.kill_planner();
  world.restart_planner();
  world.run_for(30s);
  EXPECT_FALSE(early.declined || early.ended);
}

TEST(ControlPlane, OnAFullDiskNothingThatFailsTakesEffectAndPlayersAreStillServed) {
  World world(topology(a_dorm), film());
  Viewer& kept = world.book("dorm", "film", 10s);
  world.planner_machine.disk_is_full = true;
  EXPECT_THROW(world.book("dorm", "film", 1h), Refused);
  EXPECT_EQ(world.api("DELETE", "requests/" + kept.request).status, 500U);
  EXPECT_EQ(error_of([&] { world.reload(topology(a_dorm + "\n  added: {parent: origin}")); }),
            "the disk is full");
  const json status = world.api("GET", "status").json();
  EXPECT_EQ(status["trouble"], "the disk is full");
  EXPECT_THAT(each(status["nodes"], "name"), testing::ElementsAre("origin", "dorm"));
  Viewer& player = world.press_play("dorm", {"film"});
  world.run_for(3s);

  world.planner_machine.disk_is_full = false;
  world.run_for(3s);
  EXPECT_FALSE(world.api("GET", "status").json().contains("trouble"));
  world.kill_planner();
  world.restart_planner();
  EXPECT_THAT(each(world.api("GET", "requests?booked=true").json(), "id"),
              testing::ElementsAre(kept.request));
  world.run_for(40s);
  EXPECT_THAT(kept, WatchedItAll());
  EXPECT_THAT(player, WatchedItAll());
}

TEST(ControlPlane, ACancellationHoldsIfThePlannerDiesBeforeItHasStoredTheRest) {
  World world(topology(a_dorm), film());
  const std::string id = world.book("dorm", "film", 1h).request;
  world.run_for(1s);
  const std::size_t rows = world.planner_machine.rows_written;
  world.planner_machine.on_written = [&] { world.planner_machine.disk_is_full = true; };
  EXPECT_EQ(world.api("DELETE", "requests/" + id).status, 204U);
  EXPECT_EQ(world.planner_machine.rows_written, rows + 2) << "the run and the booking, but not its flows";
  world.kill_planner();
  world.planner_machine = {};
  world.restart_planner();
  EXPECT_THAT(world.planner().bookings.all(), testing::IsEmpty());
  EXPECT_THAT(world.planner().flows.all(), testing::IsEmpty());
}

TEST(ControlPlane, AReloadsRequestsAreReplannedTogetherIfTheyDoNotFitOneByOne) {
  const std::string dorm = "\n  dorm: {parent: origin, bandwidth: 2, memory: 3s}";
  World world(topology(dorm), film());
  std::string requests;
  for (const int start : {10, 12, 18, 19})
    requests += fmt::format("\n  - {{id: at{0}, at: dorm, clip: film, start: {0}s}}", start);
  EXPECT_THAT(
      error_of([&] { world.reload(topology(dorm, requests + "\n  - {at: dorm, clip: film, start: 25s}")); }),
      testing::HasSubstr("does not fit"));
  world.reload(topology(dorm, requests));
  world.run_for(60s);
  for (const char* id : {"at10", "at12", "at18", "at19"}) EXPECT_THAT(world.viewer(id), WatchedItAll());
}

TEST(ControlPlane, PagesAddUpToTheWholeListAndFiltersNarrowIt) {
  World world(topology(a_dorm + "\n  lab: {parent: origin}"), film());
  for (int i = 0; i < 250; ++i) {
    world.api("POST", "requests",
              {{"id", fmt::format("b{:03}", i)},
               {"at", i % 5 == 0 ? "lab" : "dorm"},
               {"clip", "film"},
               {"start", fmt::format("+{}h", i + 1)}});
  }
  world.press_play("dorm", {"film"});
  world.kill("lab");
  world.run_for(1s);
  const auto get = [&](const std::string& path) { return world.api("GET", path).json(); };

  const auto whole = each(get("requests?booked=true"), "id");
  ASSERT_EQ(whole.size(), 250U);
  std::vector<std::string> paged;
  for (int offset = 0; offset < 300; offset += 60)
    std::ranges::copy(each(get(fmt::format("requests?booked=true&limit=60&offset={}", offset)), "id"),
                      std::back_inserter(paged));
  EXPECT_EQ(paged, whole);
  EXPECT_THAT(each(get("requests?at=lab&limit=2&offset=1"), "id"), testing::ElementsAre("b005", "b010"));
  EXPECT_THAT(each(get("requests?state=playing"), "origin"), testing::ElementsAre("viewer"));
  EXPECT_EQ(get("requests?clip=other").size(), 0U);
  EXPECT_EQ(world.api("GET", "requests?state=asleep").status, 400U);

  EXPECT_THAT(each(get("nodes?offset=1&limit=1"), "name"), testing::ElementsAre("dorm"));
  EXPECT_THAT(each(get("nodes?trouble=true"), "name"), testing::ElementsAre("lab"));
  EXPECT_THAT(each(get("clips?name=FIL"), "name"), testing::ElementsAre("film"));
  const json brief = get("status?nodes=trouble&clips=none");
  EXPECT_EQ(brief["nodes"].size() + brief["clips"].size(), 1U);
  EXPECT_EQ(brief["node_count"], 3);
  EXPECT_EQ(brief["request_counts"]["booked"], 250);
  EXPECT_EQ(get("plan")["connections"].size(), 251U);
  EXPECT_EQ(get("plan?at=lab&offset=45")["connections"].size(), 5U);
  const json rings = get("rings?at=dorm&limit=3");
  EXPECT_EQ(rings["readers"].size(), 3U);
  EXPECT_FALSE(rings["readers"][0].contains("starts_in_s")) << "the one that plays comes first";
}

}  // namespace
}  // namespace dmcast::test
