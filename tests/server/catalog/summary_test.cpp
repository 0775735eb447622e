#include <fcntl.h>

#include "server/catalog/cache/entry_writer.hpp"
#include "server/catalog/cache/renames.hpp"
#include "server/catalog/cache/summarise.hpp"
#include "server/catalog/cache/summary_files.hpp"
#include "tests/server/support/media/fixture.hpp"

namespace dmcast::test {
namespace {

namespace stored = server::catalog::cache;

class Summaries : public MediaTest {
 protected:
  stored::Summary summary_of(const std::string& file) const {
    return summarise(cache, file, open(file)->info().digest, server::describe::CompanionCache().of(file), {});
  }

  static std::string attachment(const std::string& id) { return "cache/attachments/" + id; }

  /// When the clip shows its first picture, counted from the time 0 of its subtitles.
  double first_picture_of(const std::string& file, const protocol::ClipDetails& details) const {
    return std::stod(probe(record(*open(file)), "v", "stream=start_time").at(0)) -
           static_cast<double>(details.first_timestamp) / 90'000;
  }

  static constexpr const char* cue = "1\n00:00:00,500 --> 00:00:00,900\n<i>Hello</i> & all\n";
  static constexpr const char* cue_as_webvtt =
      "WEBVTT\n\n00:00:00.500 --> 00:00:00.900\n<i>Hello</i> &amp; all\n";
};

TEST_F(Summaries, DescribeTracksPosterAndSubtitles) {
  write_atomically("cue.srt", cue);
  for (const auto& [file, codec] : {std::pair{"a.mkv", "srt"}, {"b.mkv", "ass"}, {"c.mp4", "mov_text"}}) {
    make(file,
         fmt::format(
             "-i cue.srt -map 0 -map 1 -map 1 -map 2 -c:v libx264 -profile:v main -level 3.1 -aspect 2 "
             "-c:a:0 aac -c:a:1 ac3 -metadata:s:a:1 language=ger -metadata:s:s:0 language=fre -c:s {}",
             codec),
         1);
    const protocol::ClipDetails details = summary_of(file).whole.details;
    EXPECT_EQ(details.video_codec, "avc1.4d401f");
    EXPECT_EQ(std::pair(details.width, details.height), std::pair(288, 144));
    EXPECT_THAT(details.sounds, testing::ElementsAre(protocol::SoundTrack{257, "mp4a.40.2", "", 1},
                                                     protocol::SoundTrack{258, "ac-3", "de", 1}));
    EXPECT_THAT(probe(attachment(details.poster), "v", "stream=codec_name,width"),
                testing::ElementsAre("mjpeg", "288"));
    EXPECT_GT(details.peak_bit_rate, 100'000);
    ASSERT_EQ(details.subtitles.size(), 1U) << file;
    EXPECT_EQ(details.subtitles[0].language, "fr");
    const std::string text = read_file(attachment(details.subtitles[0].text));
    // The container moves all tracks by the sound's priming, so the cue is held against the first picture.
    EXPECT_THAT(text, testing::ContainsRegex("00:00:00\\.5[0-9]{2} --> .*\n<i>Hello</i> &amp; all\n"))
        << file;
    EXPECT_NEAR(std::stod(text.substr(text.find("00:00:") + 6)) - first_picture_of(file, details), 0.5, 0.025)
        << file;
  }
}

TEST_F(Summaries, TakeTheFilesBesideAVideoAndNameThoseOfNoUse) {
  make("film.ts", "-an -c:v libx264 -output_ts_offset 500", 1);
  const std::string frame = summary_of("film.ts").whole.details.poster;
  ffmpeg("-f lavfi -i testsrc2=s=1000x1500 -frames:v 1 cover.png");
  write_atomically("film.de.forced.srt", cue);
  write_atomically("film.en.srt", "nonsense");
  write_atomically("film.sup", "PG");
  const server::describe::Description found = summary_of("film.ts").whole;
  EXPECT_THAT(probe(attachment(found.details.poster), "v", "stream=width,height"),
              testing::ElementsAre("320", "480"));
  ASSERT_EQ(found.details.subtitles.size(), 1U);
  EXPECT_EQ(read_file(attachment(found.details.subtitles[0].text)), cue_as_webvtt);
  EXPECT_NEAR(first_picture_of("film.ts", found.details), 0, 0.001);
  ASSERT_EQ(found.notes.size(), 2U);
  EXPECT_EQ(found.notes[1].text, "film.sup left out: its subtitles are pictures, not text");

  write_atomically("cover.png", "damaged");
  EXPECT_EQ(summary_of("film.ts").whole.details.poster, frame);
}

TEST_F(Summaries, APosterIsNotOfABlackOpening) {
  make("film.mp4", "-an -vf drawbox=c=black:t=fill:enable=lt(t\\,1.5) -c:v libx264 -g 25 -sc_threshold 0", 4);
  const std::string poster = attachment(summary_of("film.mp4").whole.details.poster);
  const std::string mean = ffmpeg("-i " + poster + " -vf scale=1:1 -pix_fmt gray -f rawvideo -");
  EXPECT_GT(static_cast<unsigned char>(mean.at(0)), 60);
}

TEST_F(Summaries, AreMadeForAnEntryOfTheRelease) {
  make("film.mp4", h264_aac, 1);
  const stored::Summary fresh = summary_of("film.mp4");
  const Payloads payloads = payloads_of(*open("film.mp4"));
  std::filesystem::remove_all("cache");
  std::filesystem::create_directory("cache");
  {
    const Descriptor file(::open(fresh.entry.c_str(), O_WRONLY | O_CREAT, 0600));
    stored::EntryWriter writer(file.get(), "cache", protocol::max_payload_size);
    for (const Payload& payload : payloads) writer.add(payload.bytes, payload.due, payload.random_access);
    writer.finish({.source_stamp = stored::stamp_of("film.mp4"), .revision = 1});
  }
  const stored::Summary old = summary_of("film.mp4");
  EXPECT_NE(old.entry_size, fresh.entry_size) << "it was prepared again";
  EXPECT_EQ(old.whole.details.sounds, fresh.whole.details.sounds);
  EXPECT_NEAR(first_picture_of("film.mp4", old.whole.details), 0, 0.025);
}

TEST_F(Summaries, LetARenamedFileKeepItsEntryButNoOtherOfItsSizeAndTime) {
  make("film.mp4", h264_aac, 1);
  const std::string digest = summary_of("film.mp4").digest;
  std::string other = read_file("film.mp4");
  ++other[other.size() / 2];
  write_atomically("other.mp4", other);
  std::filesystem::last_write_time("other.mp4", std::filesystem::last_write_time("film.mp4"));
  std::filesystem::rename("film.mp4", "new.mp4");
  stored::RenameFinder renames("cache");
  EXPECT_FALSE(renames.adopt("other.mp4", stored::stamp_of("other.mp4"), {}));
  EXPECT_FALSE(renames.adopt("new.mp4", stored::stamp_of("new.mp4"), {.convert = {.web = true}}));
  EXPECT_TRUE(renames.adopt("new.mp4", stored::stamp_of("new.mp4"), {}));
  EXPECT_EQ(cache.open("new.mp4", {.worker = "false"})->info().digest, digest);
  EXPECT_FALSE(cache.has_entry("film.mp4", {}));
}

TEST_F(Summaries, AnAttachmentStaysWhileSomethingNamesIt) {
  make("film.mp4", h264_aac, 1);
  const std::string poster = summary_of("film.mp4").whole.details.poster;
  const std::string named = stored::write_attachment("cache", "named");
  const std::string unused = stored::write_attachment("cache", "unused");
  for (const auto& file : std::filesystem::directory_iterator("cache/attachments"))
    std::filesystem::last_write_time(file, file.last_write_time() - 24h);
  const std::string fresh = stored::write_attachment("cache", "fresh");
  stored::remove_unused_attachments("cache", {named});
  for (const std::string& id : {poster, named, fresh, unused})
    EXPECT_EQ(std::filesystem::exists(attachment(id)), id != unused);

  std::filesystem::remove(attachment(poster));
  summary_of("film.mp4");
  EXPECT_TRUE(std::filesystem::exists(attachment(poster)));
}

}  // namespace
}  // namespace dmcast::test
