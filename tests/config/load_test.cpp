#include <set>

#include "common/base/files.hpp"
#include "tests/config/describe.hpp"

namespace dmcast::config {
namespace {

using testing::ElementsAre;

TEST(Load, EveryKey) {
  const Topology topology = parse_topology(R"(
version: 1
objective: traffic
mtu: 1280
clips:
  lecture: {file: my videos/lecture.mp4, duration: 90min, bitrate: 4Mbit/s}
  channel: {live: "udp://127.0.0.1:5000"}
  ideal:
nodes:
  dorm: {parent: core, bandwidth: 40Mbit/s, memory: 2GiB, latency: 50ms, reserve: 1,
         backup: {parent: origin, bandwidth: 3}}
  core: {parent: origin, bandwidth: 2, memory: 9min, address: "core.example:7410"}
  origin: {role: server}
requests:
  - {id: room-a, at: dorm, clip: lecture, start: 2min}
  - {at: origin, clip: channel, delay: 30s, to: "udp://127.0.0.1:5006"}
)",
                                           "/srv/t.yaml");
  EXPECT_EQ(describe(topology), R"(traffic
clip lecture my videos/lecture.mp4 1h30min
clip channel  forever
clip ideal  forever
node origin under -: - - 200ms
node core under origin: 2 9min 200ms
node dorm under core: 40Mbit/s 2GiB 50ms
request room-a 2 0 2min
request origin_channel_0s_delay30s 0 1 0s
)");
  EXPECT_EQ(topology.folder, "/srv");
  EXPECT_EQ(topology.mtu, 1280);
  EXPECT_EQ(topology.clips[0].bitrate, BitRate{4'000'000});
  EXPECT_EQ(topology.clips[1].live, "udp://127.0.0.1:5000");
  EXPECT_EQ(topology.nodes[1].address, (HostPort{"core.example", 7410}));
  EXPECT_EQ(topology.nodes[2].reserve, Bandwidth(Streams{1}));
  const Backup backup = topology.nodes[2].backup.value_or(Backup{.parent = 9});
  EXPECT_EQ(backup.parent, 0);
  EXPECT_EQ(backup.bandwidth, Bandwidth(Streams{3}));
  EXPECT_EQ(topology.requests[1].delay, 30s);
  EXPECT_EQ(topology.requests[1].to, (Push{Push::Protocol::udp, {"127.0.0.1", 5006}}));
}

TEST(Load, RequestsAndClipsMayBeAbsent) {
  for (const std::string rest : {"", "requests:", "requests: []\nclips: {}"}) {
    EXPECT_TRUE(parse("nodes: {s: {role: server}}\n" + rest).requests.empty());
  }
}

TEST(Load, NamesAreAlwaysText) {
  const Topology topology = parse(R"(
clips: {"<img src=x onerror=alert(1)>": {}, 010: {}}
nodes:
  no: {role: server}
  y: {parent: no}
  "null": {parent: y}
  講堂: {parent: "null"}
requests: [{at: 講堂, clip: 010, start: 0}]
)");
  EXPECT_EQ(topology.nodes[0].name, "no");
  EXPECT_EQ(topology.nodes[3].name, "講堂");
  EXPECT_EQ(topology.clips[topology.requests[0].clip].name, "010");
}

std::vector<std::string> ids_of(const std::string& requests) {
  std::vector<std::string> ids;
  const std::string head = "clips: {film: {}, ../é: {}, ../è: {}}\nnodes: {hub: {role: server}}\nrequests:\n";
  for (const Request& request : parse(head + requests).requests) ids.push_back(parse_request_id(request.id));
  return ids;
}

TEST(Load, MadeUpIdsAreReadableAndSurviveOtherEdits) {
  const std::string twice = "- {at: hub, clip: film, start: 90}\n- {at: hub, clip: film, start: 1m30s}\n";
  EXPECT_THAT(ids_of(twice), ElementsAre("hub_film_1min30s", "hub_film_1min30s_2"));
  EXPECT_THAT(ids_of("- {at: hub, clip: film, start: 2030-01-31T18:00:00Z}\n" + twice),
              ElementsAre("hub_film_20300131T180000Z", "hub_film_1min30s", "hub_film_1min30s_2"));
}

TEST(Load, MadeUpIdsAreSafeAndNeverCollide) {
  const std::string grave = "- {at: hub, clip: ../è, start: 0}\n";
  const auto ids = ids_of("- {at: hub, clip: ../é, start: 0}\n" + grave +
                          "- {at: hub, clip: film, start: 0}\n"
                          "- {id: hub_film_0s, at: hub, clip: film, start: 5}\n"
                          "- {id: hub_film_0s_2, at: hub, clip: film, start: 5}\n");
  EXPECT_EQ(std::set(ids.begin(), ids.end()).size(), 5);
  EXPECT_EQ(ids[1], ids_of(grave)[0]);
}

TEST(Load, AClipsFileMustExistBesideTheTopology) {
  const TemporaryFolder folder;
  write_atomically(folder / "my film.mp4", "");
  write_atomically(folder / "good.yaml", "nodes: {s: {role: server}}\nclips: {a: {file: my film.mp4}}");
  write_atomically(folder / "bad.yaml", "nodes: {s: {role: server}}\nclips: {a: {file: my flim.mp4}}");
  EXPECT_EQ(load_topology(folder / "good.yaml").folder, folder.path());
  EXPECT_EQ(load_topology(folder / "bad.yaml", ClipFiles::elsewhere).clips[0].file, "my flim.mp4");
  EXPECT_THAT(test::error_of([&] { load_topology(folder / "bad.yaml"); }),
              testing::ContainsRegex("bad.yaml:2:19: file: .*No such file.*did you mean \"my film.mp4\""));
  EXPECT_THAT(test::error_of([&] { load_topology(folder.path()); }), testing::HasSubstr("Is a directory"));
}

TEST(Load, EveryExample) {
  std::set<std::string> loaded;
  for (const auto& entry : std::filesystem::directory_iterator(CONFIG_FOLDER "/examples")) {
    if (entry.path().extension() != ".yaml") continue;
    EXPECT_GT(load_topology(entry.path(), ClipFiles::elsewhere).nodes.size(), 1) << entry.path();
    loaded.insert(entry.path().stem());
  }
  EXPECT_THAT(loaded, testing::IsSupersetOf({"broom", "campus", "chandelier"}));
}

}  // namespace
}  // namespace dmcast::config
