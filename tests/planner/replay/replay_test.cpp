#include "planner/replay/replay.hpp"

#include <gmock/gmock.h>

#include "common/base/error.hpp"
#include "config/load.hpp"

namespace dmcast::planner::replay {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

const std::string header = "time_s,at,clip,from_s,watched_s\n";

config::Topology topology_with(const std::string& relays) {
  return config::parse_topology(
      R"(clips: {film: {duration: 1h}, "Mr, Mrs": {duration: 1h}, tv: {live: "udp://127.0.0.1:5000"}}
nodes:
  origin: {role: server}
  )" + relays,
      "t.yaml");
}

std::vector<Viewing> audience_of(const std::string& text) {
  auto audience = parse_audience(text, "a.csv", topology_with("dorm: {parent: origin}"));
  for (Viewing& viewing : audience) viewing.line = 0;
  return audience;
}

Result replayed(const std::string& relays, const std::string& rows) {
  const config::Topology topology = topology_with(relays);
  return replay(topology, Profiles(topology.clips.size()), parse_audience(header + rows, "a.csv", topology));
}

TEST(Audience, IsReadAsSpreadsheetsSaveIt) {
  const std::vector<Viewing> expected{{10s, 1, 0, 0s, 90'500ms}, {1h, 1, 1, 5s, 60s}};
  for (const std::string& text :
       {header + "3600,dorm,\"Mr, Mrs\",5,60\n10,dorm,film,0,90.5",
        "\xef\xbb\xbf" + header + "10,dorm,film,0,90.5\r\n,,,,\r\n\r\n3600, dorm ,\"Mr, Mrs\",5,60\r\n",
        std::string("sep=;\nClip;At;Time_s;note;From_s;Watched_s\nfilm;dorm;10;\"a\nb\";0;90,5\nMr, "
                    "Mrs;dorm;1:00:00;;5;60\n"),
        std::string(
            "time_s\tat\tclip\tfrom_s\twatched_s\n1E1\tdorm\tfilm\t0\t90.5\n3600\tdorm\tMr, Mrs\t5\t60\n")}) {
    EXPECT_EQ(audience_of(text), expected) << text;
  }
}

TEST(Audience, AFaultHasItsLineAndCause) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"0,dorm,flim,0,1", R"(a.csv:2: the topology has no clip "flim"; did you mean "film"?)"},
      {"0,dorm,film,0,1\n0,dorm,film,-1,1", "a.csv:3: from_s: \"-1\" is not a number of seconds"},
      {"0,dorm,film,0", "watched_s: the cell is empty"},
      {"# A remark\n#N/A,dorm,film,0,1", "a.csv:3: time_s"},
      {"\"1,200\",dorm,film,0,1", "thousands separator"},
      {"1790000000,dorm,film,0,1", "count from the audience's first day"},
      {"0,dorm,tv,0,1", "is live"},
      {"0,dorm,\"film,0,1", "a.csv:2"}};
  for (const auto& one : cases)
    EXPECT_THAT([&] { audience_of(header + one.first); }, ThrowsMessage<BadInput>(HasSubstr(one.second)));
  EXPECT_THAT([] { audience_of("0,dorm,film,0,1"); },
              ThrowsMessage<BadInput>(HasSubstr("no line names the columns")));
}

TEST(Replay, ARelayWithRoomDrawsEachStretchOnce) {
  const Result result = replayed("dorm: {parent: origin, memory: 2h, read_ahead: 0s}",
                                 "10,dorm,film,0,1800\n7200,dorm,film,0,3600\n14400,dorm,film,600,600");
  EXPECT_EQ(result.refused, 0U);
  EXPECT_EQ(result.links.at(0).watched.total_seconds(), 6000);
  EXPECT_THAT(result.links.at(0).carried.total_seconds(),
              testing::AllOf(testing::Ge(3600), testing::Le(3602)));
}

TEST(Replay, ARelayWithoutRoomDrawsAllAndItsParentSparesTheFirstLink) {
  const Result result = replayed("core: {parent: origin, disk: 10GB}\n  dorm: {parent: core}",
                                 "10,dorm,film,0,3600\n7200,dorm,film,0,3600");
  EXPECT_NEAR(static_cast<double>(result.links.at(0).carried.total_seconds()), 3600, 5);
  EXPECT_NEAR(static_cast<double>(result.links.at(1).carried.total_seconds()), 7200, 130);
}

TEST(Replay, AFullLinkRefusesOnlyThoseWhoNeedIt) {
  const Result result = replayed("dorm: {parent: origin, bandwidth: 1, memory: 2h}",
                                 "10,dorm,film,0,3600\n600,dorm,film,0,3600\n700,dorm,\"Mr, Mrs\",0,60");
  EXPECT_EQ(result.refused, 1U);
  EXPECT_THAT(result.first_refusal, HasSubstr("line 4"));
  EXPECT_EQ(result.links.at(0).peak_streams, 1);
}

TEST(Replay, HeldClipsComeInTheFillHours) {
  const Result result =
      replayed("dorm: {parent: origin, bandwidth: 4, disk: 10GB, hold: film, fill_hours: \"01:00-03:00Z\"}",
               "11000,dorm,film,0,3000");
  EXPECT_THAT(result.links.at(0).carried.seconds(4), ElementsAre(0, 3600, 0, 0));
}

}  // namespace
}  // namespace dmcast::planner::replay
