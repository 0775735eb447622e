#include <fmt/core.h>
#include <gmock/gmock.h>

#include "common/base/files.hpp"
#include "server/describe/companions.hpp"
#include "server/describe/titles.hpp"

namespace dmcast::server::describe {
namespace {

std::string described(std::string_view name) {
  protocol::ClipDetails details;
  describe_name(name, details);
  return fmt::format("{}|{}|{}|{}x{}", details.title, details.year, details.series, details.season,
                     details.episode);
}

TEST(Titles, ComeFromTheUsualNames) {
  for (const auto& [name, expected] : std::initializer_list<std::pair<const char*, const char*>>{
           {"Films/Heat (1995)/Heat (1995)", "Heat|1995||0x0"},
           {"Heat (1995) (mp4)", "Heat (mp4)|1995||0x0"},
           {"Heat (1995)/movie", "Heat|1995||0x0"},
           {"Heat (1995)/Interview", "Interview|0||0x0"},
           {"Heat (1995) [imdbid-tt0113277] - Director's Cut", "Heat - Director's Cut|1995||0x0"},
           {"Blade.Runner.2049.2017.1080p.BluRay.x264-GROUP", "Blade Runner 2049|2017||0x0"},
           {"Blade Runner 2049", "Blade Runner 2049|0||0x0"},
           {"1917 (2019)", "1917|2019||0x0"},
           {"2012", "2012|0||0x0"},
           {"Dr. No", "Dr. No|0||0x0"},
           {"千と千尋の神隠し (2001)", "千と千尋の神隠し|2001||0x0"},
           {"drill_1920x1080", "drill 1920x1080|0||0x0"},
           {"[1080p]", "[1080p]|0||0x0"},
           {"Lost (2004)/Season 1/Lost - S01E03 - Tabula Rasa", "Tabula Rasa|2004|Lost|1x3"},
           {"Shows/The.Office.s02e11e12.720p.HDTV", "Episode 11|0|The Office|2x11"},
           {"Lost/S01E03", "Episode 3|0|Lost|1x3"},
           {"Lost 1x03 Tabula Rasa", "Tabula Rasa|0|Lost|1x3"},
           {"Lost/Season 02/04 - Everybody", "Everybody|0|Lost|2x4"}})
    EXPECT_EQ(described(name), expected);
}

TEST(Companions, ASubtitlesNameGivesItsLabels) {
  using Track = protocol::SubtitleTrack;
  EXPECT_EQ(subtitle_labels("Film.mkv", "Film.srt"), Track{});
  EXPECT_EQ(subtitle_labels("Film.mkv", "Film.fr.forced.srt"), (Track{.language = "fr", .forced = true}));
  EXPECT_EQ(subtitle_labels("It.mkv", "It.deu.default.srt"), (Track{.language = "de", .is_default = true}));
  EXPECT_EQ(subtitle_labels("Film.mkv", "Film.hi.srt"), (Track{.language = "hi"}));
  EXPECT_EQ(subtitle_labels("Film.mkv", "Film.English.hi.vtt"),
            (Track{.language = "en", .hearing_impaired = true}));
  EXPECT_EQ(subtitle_labels("Film.mkv", "Film.Signs.pt_br.ass"),
            (Track{.language = "pt-BR", .title = "Signs"}));
}

TEST(Companions, EachFileGoesToItsOwnVideo) {
  const TemporaryFolder folder;
  std::filesystem::create_directory(folder / "Season 1");
  for (const char* name : {"A.mkv", "a.en.srt", "A.2.mkv", "A.2.en.srt", "A.2-poster.png", "AB.mkv",
                           "folder.jpg", "Poster.JPG", "Season 1/E1.mkv"})
    write_atomically(folder / name, "x");
  const auto names_of = [&](const char* video) {
    std::vector<std::string> names;
    for (const auto& file : CompanionCache().of(folder / video).files) names.push_back(file.filename());
    return names;
  };
  EXPECT_THAT(names_of("A.mkv"), testing::ElementsAre("Poster.JPG", "a.en.srt"));
  EXPECT_THAT(names_of("A.2.mkv"), testing::ElementsAre("A.2-poster.png", "A.2.en.srt"));
  EXPECT_THAT(names_of("AB.mkv"), testing::ElementsAre("Poster.JPG"));
  EXPECT_THAT(names_of("Season 1/E1.mkv"), testing::ElementsAre("Poster.JPG"));
}

}  // namespace
}  // namespace dmcast::server::describe
