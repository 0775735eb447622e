#include "common/base/files.hpp"
#include "tests/config/describe.hpp"

namespace dmcast::config {
namespace {

std::string with_server(const std::string& text) {
  return text + "\nnodes: {s: {role: server}}\n";
}

TEST(Library, AFolderConvertsForTheWebAndAClipDoesNotUnlessItIsTold) {
  const Topology topology = parse(with_server(R"(
guide: https://tv.example/guide.xml
library: [{folder: /srv/video/}, {folder: raw, convert: none}]
clips:
  plain: {file: a.mkv}
  small: {file: a.mkv, convert: {video_bitrate: 3Mbit/s, height: 720p}}
  news: {live: "udp://127.0.0.1:5000", title: News 24, group: TV, logo: "http://tv.example/n.png", guide_id: n.24})"));
  EXPECT_THAT(topology.library,
              testing::ElementsAre(LibraryFolder{"/srv/video", {true}}, LibraryFolder{"raw", {false}}));
  EXPECT_EQ(topology.clips[0].convert, Convert{});
  EXPECT_EQ(topology.clips[1].convert, (Convert{true, {3'000'000}, 720}));
  EXPECT_EQ(topology.clips[2].labels, (Labels{"News 24", "TV", "http://tv.example/n.png", "n.24"}));
  EXPECT_EQ(topology.guide, "https://tv.example/guide.xml");
}

TEST(Library, FaultsNameTheirCause) {
  for (const auto& [text, cause] : std::initializer_list<std::pair<const char*, const char*>>{
           {"library: /srv/video", "library must be a list"},
           {"library: [{convert: web}]", "needs a \"folder\""},
           {"library: [{folder: 'smb://nas/video'}]", "mount the share"},
           {"library: [{folder: /a}, {folder: /a/b}]", "it overlaps \"/a\""},
           {"library: [{folder: /a, convert: wep}]", "did you mean \"web\""},
           {"clips: {a: {file: a, convert: {hight: 720}}}", "did you mean \"height\""},
           {"clips: {a: {file: a, convert: {height: 7}}}", "between 64 and 4320"},
           {"clips: {a: {live: 'udp://127.0.0.1:5000', convert: web}}", "convert: is for files"},
           {"clips: {a: {title: \"a\\nb\"}}", "one line"},
           {"clips: {a: {logo: 'javascript:x'}}", "begins with http"}})
    EXPECT_THAT(faults_of(with_server(text)), testing::HasSubstr(cause));
}

TEST(Library, ARequestMayNameOneOfItsClips) {
  const TemporaryFolder folder;
  const std::string text =
      with_server("library: [{folder: video}]\nrequests: [{at: s, clip: Films/Heat, start: 0s}]");
  const auto load = [&](ClipFiles files) { return parse_topology(text, folder / "t.yaml", files); };
  EXPECT_TRUE(load(ClipFiles::elsewhere).clips.at(0).in_library);
  EXPECT_THAT(test::error_of([&] { load(ClipFiles::must_exist); }),
              testing::HasSubstr("video: No such file"));
  std::filesystem::create_directories(folder / "video/Films");
  write_atomically(folder / "video/Films/Heat.jpg", "");
  EXPECT_THAT(test::error_of([&] { load(ClipFiles::must_exist); }),
              testing::HasSubstr("unknown clip \"Films/Heat\""));
  write_atomically(folder / "video/Films/Heat.mkv", "");
  EXPECT_EQ(load(ClipFiles::must_exist).clips.at(0).file, "video/Films/Heat.mkv");
}

}  // namespace
}  // namespace dmcast::config
