#include "common/base/crypto.hpp"
#include "common/ts/bits.hpp"
#include "tests/server/support/containers.hpp"
#include "tests/server/support/media/fixture.hpp"

namespace dmcast::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

class Pitfalls : public MediaTest {
 protected:
  /// Gives a video-only MP4, whose index is at its end, these edits: from and length, in milliseconds.
  static void set_edits(const std::string& file, const std::vector<std::pair<unsigned, unsigned>>& edits) {
    std::string bytes = read_file(file);
    const auto word = [](std::size_t value) { return big_endian(static_cast<std::int64_t>(value)); };
    const std::size_t growth = 12 * (edits.size() - 1);
    for (const char* box : {"moov", "trak", "edts", "elst"}) {
      const std::size_t at = bytes.rfind(box) - 4;
      bytes.replace(at, 4, word(ts::BitReader(as_bytes(bytes).subspan(at)).bits(32) + growth));
    }
    std::string list = word(edits.size());
    for (const auto& [from, length] : edits) list += word(length) + word(from) + word(0x10000);
    write_atomically(file, bytes.replace(bytes.rfind("elst") + 8, 16, list));
  }
};

TEST_F(Pitfalls, AnEditListThatCutsBetweenKeyframesShowsWhatAPlayerShows) {
  make("whole.mp4", h264_aac, 4);
  ffmpeg("-ss 1.8 -i whole.mp4 -c copy trimmed.mp4");
  EXPECT_THAT(judge("trimmed.mp4"), AllOf(HasSubstr("55 frames transcoded"), HasSubstr("edit list"),
                                          testing::Not(HasSubstr("warning"))));
}

TEST_F(Pitfalls, SeveralEditsPlayInTurn) {
  make("edits.mp4", "-an -c:v libx264 -g 25 -bf 0 -video_track_timescale 1000", 4);
  std::vector<std::string> shown = picture_hashes("edits.mp4");
  shown.erase(shown.begin() + 25, shown.begin() + 75);
  std::filesystem::copy("edits.mp4", "between.mp4");

  set_edits("edits.mp4", {{0, 1000}, {3000, 1000}});
  EXPECT_EQ(notes_of_sound_clip("edits.mp4"), "");
  EXPECT_EQ(picture_hashes(record(*open("edits.mp4"))), shown);

  set_edits("between.mp4", {{200, 1000}, {2400, 600}});
  EXPECT_THAT(judge("between.mp4"), HasSubstr("40 frames transcoded"));
}

TEST_F(Pitfalls, RotatedVideoIsTurnedUpright) {
  make("level.mp4");
  copy_turned("level.mp4", "phone.mp4");
  EXPECT_THAT(judge("phone.mp4"), HasSubstr("turned upright"));
}

TEST_F(Pitfalls, MirroredVideoIsTurnedUpright) {
  make("front.mp4", "-an -c:v libx264", 1);
  std::string bytes = read_file("front.mp4");
  constexpr std::int64_t one = 1 << 16;
  for (const std::string& matrix :
       {words({-one, 0, 0, 0, one}), words({0, one, 0, one, 0}), words({0, -one, 0, -one, 0})}) {
    write_atomically("front.mp4", bytes.replace(bytes.rfind("tkhd") + 44, matrix.size(), matrix));
    EXPECT_THAT(judge("front.mp4"), HasSubstr("turned upright"));
  }
}

TEST_F(Pitfalls, RotatedMatroskaIsTurnedUpright) {
  // A projection with a roll of 90 degrees takes the place of an element of the same size, for the colours.
  make("phone.mkv",
       "-an -c:v libx264 -write_crc32 0 -vf setparams=range=tv:color_primaries=bt709:color_trc=bt709", 1);
  std::string bytes = read_file("phone.mkv");
  const std::size_t colours = bytes.find("\x55\xb0");
  const auto size = static_cast<std::size_t>(bytes.at(colours + 2) & 0x7f);
  ASSERT_GE(size, 12U);
  const std::string roll = "\x76\x75\x84" + words({0x42b40000}) + '\xec' + static_cast<char>(0x80 + size - 9);
  write_atomically("phone.mkv",
                   bytes.replace(colours, 2, "\x76\x70").replace(colours + 3, roll.size(), roll));
  EXPECT_THAT(judge("phone.mkv"), HasSubstr("turned upright"));
}

TEST_F(Pitfalls, PcmAsIsoStoresItIsTranscoded) {
  make("old.mov", "-c:v libx264 -c:a pcm_s16le -ac 2");
  std::string bytes = read_file("old.mov");
  // The box for the channels becomes the one that gives byte order and sample size.
  bytes.replace(bytes.rfind("sowt"), 4, "ipcm")
      .replace(bytes.rfind("chan"), 10, "pcmC" + words({0}) + "\x01\x10");
  write_atomically("new.mp4", bytes);
  EXPECT_EQ(open("new.mp4")->info().digest, open("old.mov")->info().digest);
}

TEST_F(Pitfalls, EnhancedAc3ThatIsAnnouncedAsAc3IsTranscoded) {
  make("dvb.ts", "-c:v libx264 -c:a eac3 -mpegts_flags system_b");
  // Without its descriptor, all that tells the track's kind is a sync word that the two share.
  std::string bytes = read_file("dvb.ts");
  for (std::size_t at = 0; at < bytes.size(); at += ts::ts_packet_size) {
    if (ts::parse_ts_packet(as_bytes(bytes).subspan(at, ts::ts_packet_size)).pid != 0x1000) continue;
    auto counter = static_cast<std::uint8_t>(bytes[at + 3]);
    const auto pmt =
        ts::section_packets(ts::make_pmt({{ts::Codec::h264}, {ts::Codec::ac3}}), 0x1000, counter);
    bytes.replace(at, ts::ts_packet_size, as_text(pmt[0]));
  }
  write_atomically("dvb.ts", bytes);
  EXPECT_THAT(judge("dvb.ts"), HasSubstr("transcoded to AAC"));
}

TEST_F(Pitfalls, AmrIsTranscoded) {
  ASSERT_EQ(run_command({"gst-launch-1.0", "audiotestsrc", "num-buffers=16", "!", "amrnbenc", "!", "3gppmux",
                         "!", "filesink", "location=call.3gp"})
                .status,
            0);
  EXPECT_THAT(judge("call.3gp"), HasSubstr("sound transcoded"));
}

TEST_F(Pitfalls, ACaptureThatStartsBetweenKeyframesPlaysFromTheNext) {
  make("whole.ts");
  write_atomically("late.ts", read_file("whole.ts").substr(60 * 188 + 17));
  const std::vector<std::string> whole = picture_hashes("whole.ts");
  EXPECT_EQ(notes_of_sound_clip("late.ts"), "");
  EXPECT_EQ(picture_hashes(record(*open("late.ts"))), std::vector(whole.begin() + 25, whole.end()));
}

TEST_F(Pitfalls, AClockThatRestartsAndJumpsGivesNeitherStallNorBurst) {
  make("first.ts");
  ffmpeg("-i first.ts -c copy -output_ts_offset 40000 -mpegts_start_pid 500 later.ts");
  write_atomically("spliced.ts", read_file("first.ts") + read_file("first.ts") + read_file("later.ts"));
  EXPECT_EQ(notes_of_sound_clip("spliced.ts"), "");
  const auto clip = open("spliced.ts");
  EXPECT_EQ(picture_hashes(record(*clip)).size(), 225U);
  EXPECT_NEAR(to_seconds(clip->info().profile.length), 9.7, 0.5);
  EXPECT_LE(clip->info().profile.packets_within(1s), open("first.ts")->info().profile.packets_within(1s) + 5);
}

TEST_F(Pitfalls, ATrackThatBeginsLateIsInTheFirstTableOnEveryRun) {
  make("even.mkv", "-c:v libx264 -g 25 -bf 0 -c:a mp3 -ar 44100", 7);
  for (const auto& [file, codec] : {std::pair{"late.flv", "copy"}, {"late.mpg", "mpeg2video"}}) {
    ffmpeg(fmt::format("-i even.mkv -itsoffset 4 -i even.mkv -map 0:v -map 1:a -c:a copy -c:v {} -t 7 {}",
                       codec, file));
    EXPECT_EQ(judge(file), "175 identical frames, identical sound\n");
    EXPECT_EQ(server::catalog::cache::ClipCache("other", Bytes{1 << 30}).open(file, {})->info(),
              open(file)->info());
  }
}

TEST_F(Pitfalls, EveryAudioTrackIsKeptAndWhatIsLeftOutIsNamed) {
  write_atomically("words.srt", "1\n00:00:01,000 --> 00:00:02,000\nHello\n");
  make("cover.jpg", "-frames:v 1");
  make("rich.mkv",
       "-i words.srt -map 1 -map 2 -map 0 -map 1 -map 0 -c:v libx264 -c:a:0 aac -c:a:1 ac3 -metadata:s:a:1 "
       "language=ger "
       "-attach cover.jpg -metadata:s:t mimetype=image/jpeg -metadata:s:t filename=cover.jpg");
  EXPECT_THAT(judge("rich.mkv"), AllOf(HasSubstr("75 identical frames, identical sound, identical sound"),
                                       Not(HasSubstr("(ass) left out")), HasSubstr("cover art left out"),
                                       HasSubstr("video track 5 (h264) left out")));
  EXPECT_THAT(run_command({"ffprobe", record(*open("rich.mkv"))}).errors, HasSubstr("(ger): Audio: ac3"));
}

TEST_F(Pitfalls, AStillPictureTrackIsNotTakenForTheVideo) {
  make("cover.jpg", "-frames:v 1");
  make("film.mp4", "-c:v libx264 -bf 0");
  ffmpeg("-i cover.jpg -i film.mp4 -map 0 -map 1 -c copy -avoid_negative_ts make_zero both.mkv");
  EXPECT_THAT(notes_of_sound_clip("both.mkv"), HasSubstr("left out: it is cover art"));
  EXPECT_EQ(picture_hashes(record(*open("both.mkv"))), picture_hashes("film.mp4"));
}

TEST_F(Pitfalls, SoundThatGoesBetweenStereoAndSurroundIsPreparedWhole) {
  for (const auto& [first, second] : {std::pair{2, 6}, {6, 2}}) {
    make("first.ts", fmt::format("-c:v libx264 -c:a eac3 -ac {}", first), 6);
    make("second.ts", fmt::format("-c:v libx264 -c:a eac3 -ac {} -output_ts_offset 6.01", second), 2);
    write_atomically("both.ts", read_file("first.ts") + read_file("second.ts"));
    EXPECT_EQ(notes_of_sound_clip("both.ts"), "audio track 2 (eac3) transcoded to AAC\n");
    EXPECT_THAT(probe(record(*open("both.ts")), "a", "stream=channels"), testing::ElementsAre("6"));
    EXPECT_NEAR(static_cast<double>(ffmpeg("-i recording.ts -vn -ac 1 -ar 8000 -f u8 -").size()), 64'000,
                1500);
  }
}

TEST_F(Pitfalls, ColoursThatOnlyTheContainerStatesAreWrittenIntoHevc) {
  make("plain.mp4", "-an -c:v libx265 -preset ultrafast -x265-params log-level=none", 1);
  ffmpeg(
      "-i plain.mp4 -c copy -color_range pc -colorspace bt2020nc -color_primaries bt2020 -color_trc "
      "smpte2084 hdr.mkv");
  EXPECT_THAT(
      probe(record(*open("hdr.mkv")), "v", "stream=color_range,color_space,color_transfer,color_primaries"),
      testing::ElementsAre("pc", "bt2020nc", "smpte2084", "bt2020"));
  EXPECT_THAT(notes_of_sound_clip("hdr.mkv"), HasSubstr("(hevc) kept"));
}

TEST_F(Pitfalls, FragmentedMp4sThatWereJoinedPlayInTurn) {
  make("part.mp4", "-c:v libx264 -g 25 -movflags frag_keyframe+empty_moov");
  make("other.mp4", "-s 64x48 -c:v libx264 -movflags frag_keyframe+empty_moov", 1);
  write_atomically("same.mp4", read_file("part.mp4") + read_file("part.mp4"));
  write_atomically("mixed.mp4", read_file("part.mp4") + read_file("other.mp4"));
  EXPECT_EQ(notes_of_sound_clip("same.mp4"), "");
  EXPECT_EQ(picture_hashes(record(*open("same.mp4"))).size(), 150U);
  EXPECT_EQ(notes_of_sound_clip("mixed.mp4"), "");
  EXPECT_EQ(picture_hashes(record(*open("mixed.mp4"))).size(), 100U);
}

TEST_F(Pitfalls, ABroadcastThatChangesItsCodecsPlaysWhole) {
  for (const int seconds : {2, 9}) {
    make("old.ts", "-c:v mpeg2video -c:a mp2", seconds);
    make("new.ts", h264_aac, 2);
    write_atomically("both.ts", read_file("old.ts") + read_file("new.ts"));
    EXPECT_THAT(notes_of_sound_clip("both.ts"), HasSubstr("the format changes partway"));
    EXPECT_NEAR(static_cast<double>(picture_hashes(record(*open("both.ts"))).size()), 25 * (seconds + 2), 2);
    EXPECT_NEAR(static_cast<double>(ffmpeg("-i recording.ts -vn -ac 1 -ar 1000 -f u8 -").size()),
                1000 * (seconds + 2), 400);
  }
}

TEST_F(Pitfalls, ADisabledTrackComesLast) {
  make("film.mkv",
       "-map 0 -map 1 -map 1 -c:v libx264 -c:a aac -metadata:s:a:0 language=rus -metadata:s:a:1 language=eng "
       "-disposition:a 0 -default_mode passthrough -write_crc32 0",
       1);
  // The flag that the Russian track is not the default becomes the one that it is not enabled.
  std::string bytes = read_file("film.mkv");
  bytes.at(bytes.find(std::string("\x88\x81\0", 3), bytes.find("\x83rus"))) = '\xb9';
  write_atomically("film.mkv", bytes);
  EXPECT_THAT(probe(record(*open("film.mkv")), "a", "stream_tags=language"),
              testing::ElementsAre("eng", "rus"));
}

TEST_F(Pitfalls, WhatHasDataPlaysWhateverTheTablesSay) {
  make("mux.ts",
       "-map 0 -map 1 -map 0 -map 1 -c:v libx264 -c:a mp2 -program program_num=1:st=0:st=1 -program "
       "program_num=2:st=2:st=3");
  const std::string whole = read_file("mux.ts");
  for (const std::vector<int>& lost :
       {std::vector{256, 257}, {0, 17, 4096, 4097, 258, 259}, {4096, 4097, 258, 259}}) {
    write_atomically("part.ts", without_pids(whole, lost));
    EXPECT_EQ(picture_hashes(record(*open("part.ts"))).size(), 75U) << lost.size();
    EXPECT_THAT(probe("recording.ts", "a", "stream=codec_name"), testing::ElementsAre("mp2"));
  }
}

TEST_F(Pitfalls, AacWithAProgramConfigElementLogsOneLine) {
  make("side.mkv", "-c:v libx264 -af aformat=channel_layouts=5.1(side) -c:a aac");
  const Finished run = run_command({server_program, "prepare", "--cache", "cache", "side.mkv"});
  EXPECT_EQ(run.status, 0);
  EXPECT_LE(std::ranges::count(run.errors, '\n'), 1) << run.errors;
}

TEST_F(Pitfalls, EverySeekPointGivesACleanPicture) {
  make("open_gop.mp4", "-c:v libx264 -g 25 -x264-params open-gop=1:scenecut=0");
  make("mpeg4.mp4", "-c:v mpeg4 -g 25");
  for (const char* file : {"open_gop.mp4", "mpeg4.mp4"}) {
    const std::vector<std::string> whole = picture_hashes(file);
    const auto clip = open(file);
    ASSERT_EQ(clip->info().seek_points.size(), 3U);
    for (const int n : {1, 2}) {
      const Duration point = clip->info().seek_points[static_cast<std::size_t>(n)];
      EXPECT_TRUE(clip->at_or_after(point).value_or(protocol::Packet{}).random_access);
      EXPECT_EQ(picture_hashes(record(*clip, point)), std::vector(whole.begin() + 25 * n, whole.end()))
          << file;
    }
  }
}

TEST_F(Pitfalls, AQuietOpeningIsPacedByTimeAndTheProfileCoversTheLoudPart) {
  make("loud.mp4", "-an -vf noise=alls=80:allf=t:enable='gte(t,3)' -c:v libx264 -preset ultrafast -g 25", 5);
  const auto clip = open("loud.mp4");
  const std::uint64_t quiet = clip->at_or_after(Duration(2900ms)).value_or(protocol::Packet{}).number;
  const protocol::ClipProfile& profile = clip->info().profile;
  EXPECT_LT(quiet * 5, profile.packets);
  EXPECT_GE(profile.packets_within(2500ms), profile.packets - quiet);
}

}  // namespace
}  // namespace dmcast::test
