#include <sys/stat.h>

#include "common/base/crypto.hpp"
#include "common/ts/bits.hpp"
#include "tests/server/support/containers.hpp"
#include "tests/server/support/media/fixture.hpp"

namespace dmcast::test {
namespace {

using testing::HasSubstr;

class BadFiles : public MediaTest {
 protected:
  std::string refusal(const std::string& file) const {
    return error_of([&] { open(file); });
  }

  static void cut_short(const std::string& file) {
    std::filesystem::resize_file(file, std::filesystem::file_size(file) * 6 / 10 | 1);
  }
};

TEST_F(BadFiles, WhatIsNoVideoIsRefusedWithItsNameAndTheCause) {
  write_atomically("empty.mp4", "");
  write_atomically("notes.mp4", "These are the notes for the lecture, and not the lecture itself.\n");
  write_atomically("list.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXTINF:4,\npart.ts\n");
  make("still.png", "-frames:v 1");
  ASSERT_EQ(::mkfifo("pipe.ts", 0600), 0);

  EXPECT_EQ(refusal("missing.mp4"), "missing.mp4: there is no such file");
  EXPECT_EQ(refusal("empty.mp4"), "empty.mp4: it is empty");
  EXPECT_EQ(refusal("."), ".: it is a folder, not a video");
  EXPECT_EQ(refusal("pipe.ts"), "pipe.ts: it is not a regular file");
  EXPECT_THAT(refusal("notes.mp4"), HasSubstr("notes.mp4: it is not a video"));
  EXPECT_EQ(refusal("list.m3u8"), "list.m3u8: it is a playlist, not a video");
  EXPECT_EQ(refusal("still.png"), "still.png: it is not a video: it is a single picture");
  EXPECT_TRUE(std::filesystem::is_empty("cache"));
}

TEST_F(BadFiles, EncryptionIsNamed) {
  const std::string key(32, 'a');
  make("cenc.mp4",
       fmt::format("-encryption_scheme cenc-aes-ctr -encryption_key {0} -encryption_kid {0}", key));
  EXPECT_EQ(refusal("cenc.mp4"), "cenc.mp4: it is encrypted");

  make("pay.ts");
  std::string bytes = read_file("pay.ts");
  for (std::size_t at = 0; at < bytes.size(); at += ts::ts_packet_size) {
    const bool is_media = (bytes[at + 1] & 0x1f) == 1;
    if (is_media) bytes[at + 3] |= '\x80';
  }
  write_atomically("pay.ts", bytes);
  EXPECT_EQ(refusal("pay.ts"), "pay.ts: it is encrypted");
}

TEST_F(BadFiles, ATruncatedFilePlaysAsFarAsItGoesWithAWarning) {
  make("whole.mp4", "-c:v libx264 -bf 0 -c:a mp3 -ar 44100");
  const std::vector<std::string> whole = picture_hashes("whole.mp4");
  for (const std::string file : {"cut.mp4", "cut.mkv", "cut.flv", "cut.ts", "cut.avi", "cut.mpg"}) {
    ffmpeg(fmt::format("-i whole.mp4 -c copy {} {}",
                       file == "cut.mp4"   ? "-movflags faststart"
                       : file == "cut.mpg" ? "-bsf:v h264_mp4toannexb"
                                           : "",
                       file));
    cut_short(file);
    EXPECT_THAT(notes_of_sound_clip(file), testing::StartsWith("warning: it is truncated")) << file;
    std::vector<std::string> shown = picture_hashes(record(*open(file)));
    ASSERT_GT(shown.size(), 30U) << file;
    shown.resize(30);
    EXPECT_EQ(shown, std::vector(whole.begin(), whole.begin() + 30)) << file;
  }
  cut_short("whole.mp4");
  EXPECT_THAT(refusal("whole.mp4"), HasSubstr("it is truncated, and the index"));
}

TEST_F(BadFiles, ARecordingThatStatesNoLengthIsStillKnownToBeTruncated) {
  for (const auto& [file, options] :
       {std::pair{"live.mkv", "-live 1"}, {"live.flv", "-flvflags no_duration_filesize"}}) {
    make(file, fmt::format("{} {}", h264_aac, options));
    EXPECT_EQ(notes_of_sound_clip(file), "");
    cut_short(file);
    EXPECT_THAT(notes_of_sound_clip(file), testing::StartsWith("warning: it is truncated")) << file;
  }
}

TEST_F(BadFiles, ADamagedHeaderIsToldFromAnUnknownFormat) {
  make("film.mp4", "-an -c:v libx264", 1);
  const std::string bytes = read_file("film.mp4");
  write_atomically("unknown.mp4", std::string(bytes).replace(bytes.rfind("avc1"), 4, "zzz1"));
  write_atomically("damaged.mp4", std::string(bytes).replace(bytes.rfind("mdhd"), 4, "oops"));
  EXPECT_EQ(refusal("unknown.mp4"), "unknown.mp4: FFmpeg's libraries cannot decode its format, zzz1");
  EXPECT_THAT(notes_of_sound_clip("damaged.mp4"), HasSubstr("warning: its header is damaged"));
}

TEST_F(BadFiles, WhatIsLostWithinAFileIsWarnedOf) {
  make("holed.avi", "-c:v mjpeg -c:a mp3");
  std::string bytes = read_file("holed.avi");
  write_atomically("holed.avi", bytes.replace(bytes.find("00dc", bytes.size() / 2), 8, 8, '\0'));
  EXPECT_THAT(notes_of_sound_clip("holed.avi"), HasSubstr("warning: parts of it are damaged"));
  EXPECT_EQ(picture_hashes(record(*open("holed.avi"))).size(), 74U);
}

TEST_F(BadFiles, AFileThatRefersToOthersIsRefusedAndTheyAreNotRead) {
  for (const std::string file : {"reference.mp4", "reference.mov"}) {
    make(file, h264_aac, 1);
    std::string bytes = read_file(file);
    // The last entry of the list of places loses the flag that says "this file", and gains a name.
    const std::size_t list = bytes.rfind("dref");
    bytes.replace(list + 20, 4, words({0})).insert(list + 24, std::string("a.mp4\0\0\0", 8));
    for (const std::size_t box : {bytes.rfind("moov"), bytes.rfind("trak"), bytes.rfind("mdia"),
                                  bytes.rfind("minf"), bytes.rfind("dinf"), list, list + 16})
      bytes.replace(box - 4, 4, words({ts::BitReader(as_bytes(bytes).subspan(box - 4)).bits(32) + 8}));
    write_atomically(file, bytes);
    EXPECT_THAT(refusal(file), HasSubstr("only refers to other files"));
  }
  write_atomically("joined.mp4", "ffconcat version 1.0\nfile reference.mp4\n");
  EXPECT_EQ(refusal("joined.mp4"), "joined.mp4: it is a playlist, not a video");
}

TEST_F(BadFiles, TheCommandPreparesTheOthersAndExitsWithTwo) {
  make("good.mp4");
  const Finished run =
      run_command({server_program, "prepare", "--json", "--cache", "cache", "gone.mp4", "good.mp4"});
  EXPECT_EQ(run.status, 2);
  EXPECT_EQ(run.errors, "dmcast-server: gone.mp4: there is no such file\n");
  EXPECT_THAT(run.output, testing::MatchesRegex("\\{\"file\":\"good.mp4\"[^\n]*" +
                                                open("good.mp4")->info().digest + "[^\n]*\n"));
}

TEST_F(BadFiles, TheCommandDoesNotWriteOverItsSource) {
  make("film.ts");
  const std::string before = read_file("film.ts");
  EXPECT_EQ(
      run_command({server_program, "prepare", "--cache", "cache", "--output", "./film.ts", "film.ts"}).status,
      2);
  EXPECT_EQ(read_file("film.ts"), before);
}

}  // namespace
}  // namespace dmcast::test
