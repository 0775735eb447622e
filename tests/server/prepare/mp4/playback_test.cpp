#include "tests/server/prepare/mp4/played.hpp"

namespace dmcast::test {
namespace {

using server::prepare::mp4::Edit;
using testing::ElementsAre;
using Edits = std::vector<Edit>;

/// Nine pictures of 100 ms, in groups whose decode order is I, P, B.
Played pictures_with(const Rows& edits, const std::string& more = "") {
  const Rows delays{{1, 0}, {1, 100}, {1, -100}, {1, 0}, {1, 100}, {1, -100}, {1, 0}, {1, 100}, {1, -100}};
  return Played(
      mp4_file(100,
               {{.tables = even_tables(9, 10, 100) + table("ctts", delays) + table("stss", {{1}, {4}, {7}}),
                 .edits = edits}},
               more));
}

TEST(Mp4Playback, BeginsEachEditAtTheKeyframeBeforeIt) {
  EXPECT_THAT(pictures_with({{200, 700, 1}, {300, 0, 1}, {100, 300, 1}}).each(&Sample::pts),
              ElementsAre(600, 800, 700, 0, 200, 100, 300));
}

TEST(Mp4Playback, EndsEachEditWithThePicturesThatItsLastOneNeeds) {
  EXPECT_THAT(pictures_with({{500, 0, 1}}).each(&Sample::pts), ElementsAre(0, 200, 100, 300, 500, 400));
}

TEST(Mp4Playback, GivesSoundARunUp) {
  const Played played(
      mp4_file(100, {{.tables = even_tables(20, 2, 50), .handler = "soun", .edits = {{100, 500, 1}}}}));
  EXPECT_THAT(played.each(&Sample::pts), ElementsAre(400, 450, 500, 550));
}

TEST(Mp4Edits, AreReadAsPlayersReadThem) {
  const auto edits = [](const Rows& rows, const std::string& more = "") {
    return pictures_with(rows, more).track.edits;
  };
  EXPECT_TRUE(edits({}) == Edits{{}});
  EXPECT_TRUE(edits({{2000, -1, 1}, {300, 100, 1}}) == (Edits{{2s, 100, 400}}));
  EXPECT_TRUE(edits({{2000, -1, 1}}) == Edits{{2s}});
  EXPECT_TRUE(edits({{0, 100, 1}}) == (Edits{{0s, 100}}));
  EXPECT_TRUE(edits({{300, 0, 1}, {0, 600, 1}}) == (Edits{{0s, 0, 300}}));
  EXPECT_TRUE(edits({{150, 0, 1}, {150, 151, 1}, {100, -1, 1}, {100, 301, 1}}) ==
              (Edits{{0s, 0, 301}, {400ms, 301, 401}}));
  EXPECT_TRUE(edits({{300, 100, 1}}, box("mvex", "")) == (Edits{{0s, 100}}));
}

}  // namespace
}  // namespace dmcast::test
