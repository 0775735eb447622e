#include "server/prepare/avi/frame_walker.hpp"

#include "common/base/crypto.hpp"
#include "tests/server/support/containers.hpp"
#include "tests/support/checks.hpp"

namespace dmcast::test {
namespace {

/// Each frame as its content, an @ and its time in milliseconds, and then what was found wrong.
std::string walk(const std::string& bytes) {
  FileView file = FileView::of(as_bytes(bytes));
  const auto header = server::prepare::avi::read_header(file);
  if (!header) return "no header";
  server::prepare::avi::FrameWalker walker(file, *header);
  std::string text;
  while (const auto frame = walker.next()) {
    text += fmt::format("{}@{} ", bytes.substr(frame->offset, frame->size), frame->time / 1ms);
  }
  return text + (walker.chunks().damaged() ? "damaged" : "") +
         (walker.chunks().cut_short() ? "cut short" : "");
}

std::string film(const std::string& frames) {
  return avi_file(avi_track("vids", 1, 25), frames);
}

std::string picture(const std::string& content) {
  return chunk("00dc", content);
}

TEST(AviFrames, AreFoundInEveryListAndEmptyOnesLetTimePass) {
  const std::string first =
      picture("a") + chunk("JUNK", picture("x")) +
      chunk("LIST", "rec " + picture("") + chunk("00pc", "x") + chunk("07wb", "x") + picture("bb")) +
      chunk("ix00", "x");
  EXPECT_EQ(walk(film(first) + chunk("RIFF", "AVIX" + chunk("LIST", "movi" + picture("c")))),
            "a@0 bb@80 c@120 ");
}

TEST(AviFrames, OfSoundAreTimedByBytesBlocksOrChunks) {
  const auto sound = [](const std::string& track) {
    return walk(avi_file(track, chunk("00wb", "aaaaaaaa") + chunk("00wb", "bb") + chunk("00wb", "c")));
  };
  EXPECT_EQ(sound(avi_track("auds", 1, 100, 2, 2)), "aaaaaaaa@0 bb@40 c@50 ");
  EXPECT_EQ(sound(avi_track("auds", 1, 100, 0, 5)), "aaaaaaaa@0 bb@20 c@30 ");
  EXPECT_EQ(sound(avi_track("auds", 1, 100, 0, 4, 50)), "aaaaaaaa@500 bb@510 c@520 ");
}

TEST(AviFrames, OfSoundAreTimedByTheFormatWhereTheHeaderIsWrong) {
  const auto second_chunk = [](std::int64_t rate, std::int64_t sample_size,
                               const std::vector<std::int64_t>& format) {
    std::string track = avi_track("auds", 1, rate, sample_size);
    return walk(avi_file(track.replace(track.size() - 16, 16, little_words(format)),
                         chunk("00wb", "aaaaaaaa") + chunk("00wb", "b")))
        .substr(11);
  };
  const std::vector<std::int64_t> stereo_pcm{2 << 16 | 1, 100, 400, 16 << 16 | 4};
  EXPECT_EQ(second_chunk(100, 0, stereo_pcm), "b@20 ");
  EXPECT_EQ(second_chunk(400, 1, stereo_pcm), "b@20 ");
  EXPECT_EQ(second_chunk(50, 1024, {0xff, 48000, 0, 1024}), "b@20 ");
  EXPECT_EQ(second_chunk(48000, 0, {0x55, 48000, 400, 1}), "b@20 ");
}

TEST(AviFrames, KeepTheTimesThatTheIndexGivesThem) {
  std::string file = film(picture("aa") + picture("bb") + picture("cc"));
  const auto index = [](std::int64_t base, const Rows& rows) {
    std::string content;
    for (const auto& row : rows) content += "00dc" + little_words({0, base + row[0], row[1]});
    return chunk("idx1", content);
  };
  const Rows rows{{0, 2}, {0, 0}, {10, 2}, {20, 2}};
  const auto first = static_cast<std::int64_t>(file.find("00dc"));
  EXPECT_EQ(walk(file + index(4, rows) + picture("stale")), "aa@0 bb@80 cc@120 ");
  EXPECT_EQ(walk(file + index(first, rows)), "aa@0 bb@80 cc@120 ");
  EXPECT_EQ(walk(std::string(file).replace(file.find("bb") - 8, 4, "oops") + index(4, rows)),
            "aa@0 cc@120 damaged");

  EXPECT_EQ(walk(film(picture("a") + picture("b") + picture("c")) + index(4, rows)), "a@0 b@80 c@120 ");

  // An index that is wrong, cut short, or not the whole story is done without.
  EXPECT_EQ(walk(file + index(7, rows) + picture("stale")), "aa@0 bb@40 cc@80 ");
  EXPECT_EQ(walk(file + index(4, rows).replace(40, 16, 16, '\0')), "aa@0 bb@40 cc@80 ");
  EXPECT_EQ(walk(file + index(4, rows).substr(0, 45)), "aa@0 bb@40 cc@80 ");
  EXPECT_EQ(
      walk(file + index(4, rows) + words({0}) + chunk("RIFF", "AVIX" + chunk("LIST", "movi" + picture("d")))),
      "aa@0 bb@40 cc@80 d@120 ");
}

TEST(AviFrames, MayBePaddedWithZeros) {
  EXPECT_EQ(
      walk(film(picture("a") + std::string(502, '\0') + picture("b") + std::string(2, '\0') + picture("c"))),
      "a@0 b@40 c@80 ");
  EXPECT_EQ(walk(film(picture("a") + std::string(9000, '\0') + picture("b"))), "a@0 b@40 damaged");
}

TEST(AviFrames, OfARecordingThatWasNeverClosedAreAllThere) {
  EXPECT_EQ(walk(film("").replace(4, 4, 4, '\0') + picture("a") + picture("b") + std::string(300, '\0')),
            "a@0 b@40 ");
}

TEST(AviFrames, AreFoundAgainAfterDamage) {
  EXPECT_EQ(walk(film(picture("a").substr(0, 9) + picture("bb") + picture("cc"))), "a@0 bb@40 cc@80 ");
  EXPECT_EQ(walk(film(picture("a") + std::string(33, '\xff') + picture("b") + picture("c"))),
            "a@0 b@40 c@80 damaged");
  const std::string whole = film(picture("a") + picture("long"));
  EXPECT_EQ(walk(whole.substr(0, whole.size() - 1)), "a@0 cut short");
}

}  // namespace
}  // namespace dmcast::test
