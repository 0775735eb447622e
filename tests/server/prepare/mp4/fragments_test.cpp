#include "tests/server/prepare/mp4/played.hpp"

namespace dmcast::test {
namespace {

using testing::ElementsAre;

constexpr std::int64_t difference_picture = 0x1010000;

/// Two tracks whose samples last 40 and have 10 bytes, unless a fragment says otherwise.
std::string fragmented_head(const std::string& tables = "") {
  const auto defaults = [](std::int64_t id) {
    return box("trex", words({0, id, 1, 40, 10, difference_picture}));
  };
  return mp4_file(100, {{tables}, {.id = 2}}, box("mvex", defaults(1) + defaults(2)));
}

std::string traf(const std::vector<std::int64_t>& header, const std::string& rest) {
  return box("traf", box("tfhd", words(header)) + rest);
}

std::string trun(const std::vector<std::int64_t>& fields) {
  return box("trun", words(fields));
}

std::string fragment(const std::string& parts) {
  return box("moof", box("mfhd", words({0, 1})) + parts) + box("mdat", std::string(400, '.'));
}

std::string two_samples_at(std::int64_t time) {
  return fragment(traf({0, 1}, box("tfdt", words({1 << 24}) + big_endian(time, 8)) + trun({0x1, 2, 100})));
}

TEST(Mp4Fragments, TakeEachValueFromTheSampleTheFragmentOrTheMovie) {
  const std::string head = fragmented_head(even_tables(1, 5, 100));
  const Played played(head +
                      fragment(traf({0, 1}, trun({0x5, 2, 200, 0})) +
                               traf({0x20038, 1, 20, 7, 0},
                                    trun({0x1, 1, 300}) + trun({0xf00, 1, 30, 9, difference_picture, -15}))));
  const std::uint64_t at = head.size();
  EXPECT_TRUE(played.samples == (std::vector<Sample>{{8, 5, 0, 0, 100},
                                                     {at + 200, 10, 100, 100, 40, true},
                                                     {at + 210, 10, 140, 140, 40, false},
                                                     {at + 300, 7, 180, 180, 20, true},
                                                     {at + 307, 9, 200, 185, 30, false}}));
  EXPECT_FALSE(played.cut_short);
}

TEST(Mp4Fragments, WithoutABaseFollowTheDataOfTheTrackBefore) {
  const std::string head = fragmented_head();
  const auto at = std::ssize(head);
  const std::string file = head +
                           fragment(traf({0, 1}, trun({0x201, 2, 200, 3, 4})) + traf({0, 2}, trun({0, 2}))) +
                           fragment(traf({0x1, 2, 0, 50}, trun({0, 1})));
  EXPECT_THAT(Played(file, 1).each(&Sample::offset), ElementsAre(at + 207, at + 217, 50));
}

TEST(Mp4Fragments, KeepTheirGapsAndAreJoinedWhereTheirClockStartsOver) {
  constexpr std::int64_t late = 1'700'000'000'000;
  const Played played(fragmented_head() + two_samples_at(late) + two_samples_at(late + 1000) +
                      two_samples_at(0) + two_samples_at(80));
  EXPECT_THAT(played.each(&Sample::dts), ElementsAre(late, late + 40, late + 1000, late + 1040, late + 1080,
                                                     late + 1120, late + 1160, late + 1200));
}

TEST(Mp4Fragments, MayBeFollowedByATrailerOrMoreOfTheSame) {
  const std::string whole = fragmented_head() + two_samples_at(0);
  for (const std::string& rest : {std::string(500, '\0'), std::string("a camera's own data"), whole}) {
    const Played played(whole + rest);
    EXPECT_EQ(played.samples.size(), rest == whole ? 4U : 2U);
    EXPECT_FALSE(played.cut_short);
  }
}

TEST(Mp4Fragments, ThatCannotAllBeFollowedAreCutShort) {
  const std::string start = fragmented_head() + two_samples_at(0);
  for (const std::string& rest :
       {two_samples_at(80).substr(0, 90), std::string(500, '\0') + two_samples_at(80),
        mp4_file(8, {{.entries = {box("hvc1", "")}}}) + two_samples_at(80),
        fragment(traf({0, 1}, trun({0x200, 9})))}) {
    const Played played(start + rest);
    EXPECT_EQ(played.samples.size(), 2U);
    EXPECT_TRUE(played.cut_short);
  }
}

}  // namespace
}  // namespace dmcast::test
