#include "config/document.hpp"
#include "tests/config/describe.hpp"

namespace dmcast::config {
namespace {

using testing::HasSubstr;

/// Four lines, so that what a test adds is on line 5.
const std::string head = R"(clips: {film: {}, tv: {live: "udp://127.0.0.1:5000"}}
nodes:
  origin: {role: server}
  core: {parent: origin}
)";

TEST(Faults, AllAreReportedInOneRunInTheFilesOrder) {
  EXPECT_EQ(faults_of(head + R"(  é: {parent: cor, bandwith: 2, memory: 9}
  core: {parent: origin}
requests:
  - {at: core, clip: flim, start: -1min}
)"),
            R"(t.yaml:5:15: parent: unknown node "cor"; did you mean "core"?
t.yaml:5:20: unknown key "bandwith" in a node; did you mean "bandwidth"?
t.yaml:5:41: memory: "9" may be minutes or bytes; write 9min or 9MB
t.yaml:6:3: duplicate key "core", first given on line 4; remove or rename one
t.yaml:8:22: clip: unknown clip "flim"; did you mean "film"?
t.yaml:8:35: start: "-1min" is negative)");
}

TEST(Faults, EachHasItsPlaceAndCauseAndNoEchoes) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"  a: {parent: b}\n  b: {parent: a}",
       R"(5:15: parent: a cycle that never reaches the server: "a" -> "b" -> "a")"},
      {"  a: {parent: a}", "5:15: parent: a cycle"},
      {"  a: {}", "5:6: node \"a\" needs a \"parent\""},
      {"  a:", "5:3: node \"a\" needs a \"parent\""},
      {"  a: {parnet: core}", "5:7: unknown key \"parnet\" in a node; did you mean \"parent\"?"},
      {"  a: {parent:core}", "put a space after the colon"},
      {"  a: core", "5:6: a node must be a map"},
      {"  a: {role: server}", "5:13: role: \"origin\" is the server already"},
      {"  a: {parent: core, Parent: core}", "5:21: duplicate key \"Parent\""},
      {"  a: {parent: core, memory: }", "5:21: memory: the value is missing"},
      {"  a: {parent: [core]}", "5:15: parent: expected one value"},
      {"  a: {parent: core, hold: film}", "5:27: hold: needs room"},
      {"  a: {parent: core, disk: 1TB, hold: {film: yes}}", "hold: expected the name of a clip"},
      {"  a: {parent: core, disk: 1h}", "5:27: disk:"},
      {"  a: {parent: core, fill_hours: night}", "5:33: fill_hours:"},
      {"  a: {parent: core, latency: 200}", "write 200ms"},
      {"  a: {parent: core, bandwidth: 2, reserve: 3}", "5:44: reserve: is more than the bandwidth"},
      {"  a: {parent: core, bandwidth: 2, reserve: 1Mbit/s}", "reserve: must be a number of streams"},
      {"  a: {parent: core, backup: b}\n  b: {parent: a}",
       "5:29: backup: cannot be the relay itself or one below"},
      {"  a: {parent: core, backup: {bandwidth: 1}}", "a backup needs a \"parent\""},
      {"  null: {parent: core}", "5:3: a key must be text"},
      {"  caf\xe9: {parent: core}", "5:3: this text is not UTF-8"},
      {"\ta: {parent: core}", "5:1: a tab indents this line"},
      {"\u00a0\u00a0a: {parent: core}", "5:1: a no-break space"},
      {" a: {parent: core}", "5:2: this does not line up"},
      {"  a: {parent: core\n  b: {parent: a}", "the closing \"}\" is missing"},
      {"  a: *nowhere", "5:6: the referenced anchor is not defined"},
      {"---\nnodes: {}", "6:1: a second document"},
      {"version: 2", "5:10: version: this dmcast reads version 1, not 2"},
      {"mtu: 100", "5:6: mtu: 100 is not between 576 and 9000"},
      {"objective: speed", "5:12: objective: \"speed\" is not total-memory"},
      {"requests: {at: core}", "5:11: requests must be a list"},
      {"requests: [{at: core, clip: film}]", "5:12: a request needs a \"start\""},
      {"requests: [{at: core, clip: film, delay: 2s}]", "5:42: delay: only a live clip"},
      {"requests: [{at: core, clip: tv, id: ../x}]", "5:37: id: \"../x\" cannot name a recording"},
      {"requests:\n- {at: core, clip: tv, id: x}\n- {at: core, clip: tv, id: x}",
       "7:28: id: \"x\" is taken by the request on line 6"},
  };
  for (const auto& [text, fault] : cases) {
    const std::string faults = faults_of(head + text);
    EXPECT_THAT(faults, HasSubstr(fault)) << text;
    EXPECT_THAT(faults, testing::Not(HasSubstr("\n"))) << text;
  }
}

TEST(Faults, ClipsAndTheServer) {
  const std::string server = "nodes: {s: {role: server}}\n";
  EXPECT_THAT(faults_of(server + "clips: {a: {file: a.mp4, live: 'udp://h:1'}}"), HasSubstr("not both"));
  EXPECT_THAT(faults_of(server + "clips: {a: {duration: 0}}"), HasSubstr("above zero"));
  EXPECT_THAT(faults_of(server + "clips: {a: {live: camera}}"), HasSubstr("not a URL"));
  EXPECT_THAT(faults_of("nodes: {o: {role: server}}\nclips: {a: {live: 'upd://h:1'}}\nrequests: [{at: o, "
                        "clip: a, delay: 1s}]"),
              testing::EndsWith("rtmps, http or https"));
  EXPECT_THAT(faults_of(server + "clips: {a: {bitrate: 4MB/S}}"), HasSubstr("may be bits or bytes"));
  EXPECT_THAT(faults_of(server + "clips: {a: {file: \"C:\\my\\a.mp4\"}}"), HasSubstr("single quotes"));
  EXPECT_THAT(faults_of("nodes: {s: {role: server, memory: 1GB}}"),
              HasSubstr("the server takes no \"memory\""));
  EXPECT_THAT(faults_of("nodes: {}"), HasSubstr("1:1: no node has \"role: server\""));
  EXPECT_THAT(faults_of("version: 1"), HasSubstr("needs \"nodes\""));
}

TEST(Faults, WhatIsNoTopologyAtAll) {
  for (const char* text : {"", "# nothing\n", "hello", "- 1", ","}) {
    EXPECT_THAT(faults_of(text), testing::StartsWith("t.yaml:1:1: ")) << text;
  }
  EXPECT_THAT(faults_of("```yaml\n" + head), HasSubstr("1:1: nothing in YAML begins with this"));
  EXPECT_THAT(faults_of("version:\u00a01\n" + head), HasSubstr("1:9: a no-break space"));
  EXPECT_THAT(faults_of("\x7f"
                        "ELF\x02\x01\x01"),
              HasSubstr("not a text file"));
}

TEST(Faults, AnAliasBombIsRefusedWithoutBeingExpanded) {
  std::string text = head + "x-0: &a0 {x-a: 1}\n";
  for (int i = 1; i < 25; ++i)
    text += fmt::format("x-{0}: &a{0} [*a{1}, *a{1}, *a{1}, *a{1}, *a{1}]\n", i, i - 1);
  EXPECT_THAT(faults_of(text), HasSubstr("more than 4000000 values"));
  EXPECT_THAT(faults_of(head + "x-a: &a [*a]"), HasSubstr("inside its own anchor"));
}

TEST(Faults, NestingIsLimited) {
  const auto nested = [](std::size_t depth) {
    return head + "x-a: " + std::string(depth, '[') + std::string(depth, ']');
  };
  EXPECT_EQ(parse(nested(max_nesting - 1)).nodes.size(), 2);
  EXPECT_THAT(faults_of(nested(max_nesting)), HasSubstr("nested more than 32"));
  EXPECT_THAT(faults_of(std::string(100'000, '[')), HasSubstr("nested more than 32"));
  std::string chain = head + "x-0: &a0 {}\n";
  for (int i = 1; i < 50; ++i) chain += fmt::format("x-{0}: &a{0} {{<<: *a{1}}}\n", i, i - 1);
  EXPECT_THAT(faults_of(chain), HasSubstr("nested more than 32"));
}

TEST(Faults, SizeAndDepthOfTheTreeAreLimited) {
  EXPECT_THAT(faults_of(std::string(max_file_size + 1, '#')), HasSubstr("larger than the 32MiB"));
  std::string path = "nodes:\n  n0: {role: server}\n";
  for (int i = 1; i <= 1001; ++i) path += fmt::format("  n{}: {{parent: n{}}}\n", i, i - 1);
  EXPECT_THAT(faults_of(path), HasSubstr("1003:19: parent: more than 1000 links"));
}

TEST(Faults, AFloodIsCutShort) {
  std::string text = head + "requests:\n";
  for (int i = 0; i < 250; ++i) text += "- {at: nowhere, clip: tv}\n";
  EXPECT_THAT(faults_of(text), testing::EndsWith("t.yaml: and 50 more faults"));
}

}  // namespace
}  // namespace dmcast::config
