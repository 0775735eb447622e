#include "tests/server/support/media/fixture.hpp"

namespace dmcast::test {
namespace {

using testing::ElementsAre;

class Web : public MediaTest {
 protected:
  /// Also writes the clip to `recording`.
  std::string notes_of(const std::string& file, protocol::Convert convert = {.web = true}) {
    clip = cache.open(file, {.convert = convert, .worker = server_program});
    expect_sound_clip(payloads_of(*clip));
    recording = record(*clip);
    std::string notes;
    for (const auto& note : clip->notes()) notes += note.text + '\n';
    return notes;
  }

  void expect_idr_at_each_seek_point(Duration longest_gap) const {
    const std::vector<Duration>& points = clip->info().seek_points;
    for (std::size_t i = 0; i < points.size(); ++i) {
      EXPECT_LE((i + 1 < points.size() ? points[i + 1] : clip->info().profile.length) - points[i],
                longest_gap);
      const std::string first = ffmpeg(
          fmt::format("-i {} -map 0:v -c copy -frames:v 1 -bsf:v filter_units=pass_types=1|5 -f h264 -",
                      record(*clip, points[i])));
      EXPECT_EQ(first.at(first.find('\1') + 1) & 0x1f, 5) << "at " << to_string(points[i]);
    }
  }

  std::shared_ptr<const server::catalog::cache::PreparedClip> clip;
  std::string recording;
};

TEST_F(Web, KeepsWhatPhonesPlayAndMixesOnlyTheSoundThatNeedsIt) {
  make("film.mkv",
       "-map 0 -map 1 -map 1 -map 1 -c:v libx264 -x264-params cqm=jvt -c:a aac -ac:a:0 2 -ac:a:1 6 -c:a:2 "
       "mp2 -metadata:s:a:1 language=fre",
       1);
  EXPECT_EQ(notes_of("film.mkv", {true, {5'000'000}, 144}),
            "audio track 3 (aac) transcoded to AAC: its 6 channels are mixed into stereo\n"
            "audio track 4 (mp2) transcoded to AAC: not every phone plays it\n");
  EXPECT_EQ(picture_hashes(recording), picture_hashes("film.mkv"));
  EXPECT_THAT(probe(recording, "a", "stream=codec_name,channels"),
              ElementsAre("aac", "2", "aac", "2", "aac", "2"));
  EXPECT_THAT(probe(recording, "a:1", "stream_tags=language"), ElementsAre("fre"));
  // The source has its sound in the centre alone.
  const std::string left = ffmpeg("-i " + recording + " -map 0:a:1 -af pan=mono|c0=c0 -f u8 -");
  EXPECT_GT(std::ranges::count_if(left, [](unsigned char sample) { return sample > 160; }), 1000);
}

TEST_F(Web, TranscodesEachPictureThatSomePhoneCannotPlay) {
  for (const auto& [options, reason] : std::initializer_list<std::pair<const char*, const char*>>{
           {"-c:v mpeg2video", "not every phone plays it"},
           {"-c:v libx264 -pix_fmt yuv420p10le", "only 8-bit 4:2:0"},
           {"-c:v libx264 -pix_fmt yuv444p", "only 8-bit 4:2:0"},
           {"-c:v libx264 -flags +ildct+ilme", "it is interlaced"}}) {
    make("film.mp4", std::string("-an ") + options, 1);
    EXPECT_THAT(notes_of("film.mp4"), testing::HasSubstr(reason));
    EXPECT_THAT(probe(recording, "v", "stream=codec_name,pix_fmt,field_order"),
                ElementsAre("h264", "yuv420p", "progressive"));
  }
}

TEST_F(Web, OnlyIdrFramesAreSeekPoints) {
  const std::string open_gop = "-an -r 5 -c:v libx264 -x264-params open-gop=1:keyint=10:scenecut=0:b-adapt=0";
  make("short.mp4", open_gop, 6);
  EXPECT_EQ(notes_of("short.mp4"), "");
  EXPECT_EQ(clip->info().seek_points.size(), 1U);
  EXPECT_GT(open("short.mp4")->info().seek_points.size(), 1U);

  make("long.mp4", open_gop + " -s 64x64", 12);
  EXPECT_THAT(notes_of("long.mp4"), testing::HasSubstr("IDR frames are over 10s apart"));
  expect_idr_at_each_seek_point(2500ms);

  make("usual.mp4", "-an -r 5 -s 64x64 -c:v libx264 -g 52 -sc_threshold 0", 12);
  EXPECT_EQ(notes_of("usual.mp4"), "");
  expect_idr_at_each_seek_point(10800ms);
}

TEST_F(Web, ASlideIsRepeatedSoThatThereIsSomewhereToCut) {
  ffmpeg("-f lavfi -i testsrc2=s=64x64:r=1/12:d=24 -c:v libx264 -pix_fmt yuv420p -g 1 -bf 0 slides.mkv");
  notes_of("slides.mkv");
  expect_idr_at_each_seek_point(4500ms);
}

TEST_F(Web, BringsAPictureDownToItsLimits) {
  make("film.mp4", "-an -vf noise=alls=60:allf=t -c:v libx264 -preset ultrafast -b:v 3M", 4);
  EXPECT_THAT(notes_of("film.mp4", {true, {300'000}}), testing::HasSubstr("its bitrate is above 300kbit/s"));
  const std::size_t bits = 8 * ffmpeg("-i " + recording + " -c copy -f h264 -").size();
  EXPECT_NEAR(static_cast<double>(bits) / 4, 300'000, 45'000);

  EXPECT_THAT(notes_of("film.mp4", {.web = true, .height = 72}), testing::HasSubstr("scaled down to 88x72"));
  EXPECT_THAT(probe(recording, "v", "stream=width,height"), ElementsAre("88", "72"));
  copy_turned("film.mp4", "upright.mp4");
  notes_of("upright.mp4", {.web = true, .height = 88});
  EXPECT_THAT(probe(recording, "v", "stream=width,height"), ElementsAre("72", "88"));
}

}  // namespace
}  // namespace dmcast::test
