#include "tests/server/support/media/fixture.hpp"

namespace dmcast::test {
namespace {

struct Format {
  const char* file;
  const char* options;
  const char* outcome;  ///< The judge's verdict, then the clip's notes, as a regular expression.
};

void PrintTo(const Format& format, std::ostream* out) {
  *out << format.file;
}

constexpr const char* both_kept = "75 identical frames, identical sound\n";
constexpr const char* sound_transcoded =
    "75 identical frames, sound transcoded\naudio track 2 .* transcoded to AAC\n";
constexpr const char* both_transcoded =
    "75 frames transcoded, sound transcoded\nvideo track 1 .* to H.264\naudio track 2 .* to AAC\n";

constexpr Format formats[] = {
    {"b_frames.mp4", "-c:v libx264 -bf 3 -c:a aac -ac 6", both_kept},
    {"no_edit_list.mp4", "-c:v libx264 -use_editlist 0", both_kept},
    {"fragmented.mp4", "-c:v libx264 -g 25 -movflags frag_keyframe+empty_moov", both_kept},
    {"smooth.ismv", "-c:v libx264 -g 25 -bf 0", both_kept},
    {"negative_delays.mp4", "-c:v libx264 -movflags negative_cts_offsets", both_kept},
    {"mpeg1.mov", "-c:v mpeg1video", both_kept},
    {"timecode.mov", "-c:v libx264 -timecode 01:00:00:00",
     "75 identical frames, identical sound\ndata track 3 .*tmcd.* left out\n"},
    {"parameters_in_header.avi", "-c:v libx264 -bf 0 -flags global_header -c:a ac3", both_kept},
    {"hevc.mkv", "-c:v libx265 -preset ultrafast -x265-params log-level=none:keyint=25 -c:a libopus",
     both_kept},
    {"mpeg4.avi", "-c:v mpeg4 -c:a mp3", both_kept},
    {"dvd.vob", "-c:v mpeg2video -bf 2 -c:a ac3", both_kept},
    {"interlaced.m2ts", "-c:v libx264 -flags +ilme+ildct -c:a ac3", both_kept},
    {"pts_wraps.ts", "-c:v libx264 -g 25 -c:a aac -output_ts_offset 95441", both_kept},
    {"pcm.mov", "-c:v libx264 -c:a pcm_s16le -ac 6", sound_transcoded},
    {"float.mov", "-c:v libx264 -c:a pcm_f32le", sound_transcoded},
    {"ima4.mov", "-c:v libx264 -c:a adpcm_ima_qt", sound_transcoded},
    {"eac3.mp4", "-c:v libx264 -c:a eac3", sound_transcoded},
    {"vp8_vorbis.webm", "-c:v libvpx -c:a libvorbis", both_transcoded},
    {"av1_flac.mkv", "-c:v libaom-av1 -usage realtime -cpu-used 8 -c:a flac", both_transcoded},
    {"theora.ogv", "-c:v libtheora -q:v 7 -c:a libvorbis", both_transcoded},
    {"adpcm.avi", "-c:v mjpeg -c:a adpcm_ms", both_transcoded},
    {"dnxhr.mov", "-s 256x144 -c:v dnxhd -profile:v dnxhr_lb -pix_fmt yuv422p -c:a alac", both_transcoded},
    {"top_down.avi", "-c:v rawvideo -pix_fmt bgr24 -c:a pcm_u8", both_transcoded},
    {"bottom_up.avi", "-c:v rawvideo -pix_fmt bgr24 -flipped_raw_rgb 1 -c:a pcm_u8", both_transcoded},
    {"h263.3gp", "-c:v h263 -c:a aac", "75 frames transcoded, identical sound\nvideo track 1 .* to H.264\n"},
    {"odd_vp9.webm", "-an -s 175x143 -pix_fmt yuv444p -c:v libvpx-vp9 -deadline realtime",
     "75 frames transcoded\nvideo track 1 \\(vp9\\) transcoded to H.264\n"},
    {"b_frames.avi", "-c:v libx264 -c:a mp3",
     "75 frames transcoded, identical sound\n.* when its B-frames are shown\n"},
    {"hevc.avi", "-an -c:v libx265 -preset ultrafast -x265-params log-level=none -vtag HEVC",
     "75 frames transcoded\n.*"},
    {"sparse.mp4", "-an -vf select='not(mod(n,37))' -vsync vfr -c:v libx264", "3 identical frames\n"},
    {"sound_only.mp3", "-vn", "identical sound\n"},
    {"sound_only.flac", "-vn", "sound transcoded\naudio track 1 .* to AAC\n"},
};

class Formats : public MediaTest, public testing::WithParamInterface<Format> {};

TEST_P(Formats, ArriveWhole) {
  make(GetParam().file, GetParam().options);
  EXPECT_THAT(judge(GetParam().file), testing::MatchesRegex(GetParam().outcome));
}

INSTANTIATE_TEST_SUITE_P(All, Formats, testing::ValuesIn(formats));

class Matrix : public MediaTest, public testing::WithParamInterface<const char*> {};

TEST_P(Matrix, LooksAndSoundsAsItsSource) {
  const std::string scripts = DMCAST_SOURCE_DIR "/scripts/";
  const Finished made = run_command({scripts + "make-media-matrix", "--only", GetParam(), "matrix"});
  ASSERT_EQ(made.status, 0) << made.errors;
  const Finished run =
      run_command({scripts + "check-media", "--prepare-only", "--bin", DMCAST_BIN_DIR, "matrix"});
  EXPECT_EQ(run.status, 0) << run.output << run.errors;
}

INSTANTIATE_TEST_SUITE_P(All, Matrix, testing::Values("sound", "labels", "shape", "colour", "container"));

}  // namespace
}  // namespace dmcast::test
