#include <fcntl.h>

#include "common/base/crypto.hpp"
#include "server/catalog/cache/entry_writer.hpp"
#include "server/catalog/cache/folder.hpp"
#include "tests/server/support/media/fixture.hpp"

namespace dmcast::test {
namespace {

namespace cache = server::catalog::cache;

/// A source, and ffmpeg's options for a clip like the one that the first revision made of it.
struct Released {
  const char* name;
  const char* source;
  const char* container;  ///< Options for a copy into the final container.
  const char* clip;
  const char* note;
  bool is_right;
};

void PrintTo(const Released& released, std::ostream* out) {
  *out << released.name;
}

constexpr const char* two_sounds = "-map 0 -map 1 -map 1 -c:v libx264 -c:a aac -metadata:s:a:1 language=fil";
constexpr const char* recoded = "video track 1 (VP9) transcoded to H.264";
constexpr Released released_clips[] = {
    {"plain", two_sounds, "", "-c copy", "", true},
    {"second_is_default", two_sounds, "-disposition:a:0 0 -disposition:a:1 default", "-c copy", "", false},
    {"language_lost", two_sounds, "", "-c copy -map_metadata:s -1", "", false},
    {"sound_lost", two_sounds, "", "-c copy -map -0:2", "", false},
    {"surround_kept", "-c:v libx264 -c:a eac3 -ac 6", "", "-c:v copy -c:a aac -ac 6", "", true},
    {"surround_as_mono", "-c:v libx264 -c:a eac3 -ac 6", "", "-c:v copy -c:a aac -ac 1", "", false},
    {"shape_lost", "-an -c:v libx264", "-aspect 16:9", "-c copy", "", false},
    {"colours_lost", "-an -c:v libx264", "-colorspace bt709", "-c copy", "", false},
    {"transcoded", "-an -c:v ffv1", "", "-c:v libx264", recoded, true},
    {"full_range_kept", "-an -c:v ffv1 -color_range pc", "", "-c:v libx264 -color_range pc", recoded, true},
    {"full_range_lost", "-an -c:v ffv1 -color_range pc", "",
     "-c:v libx264 -bsf:v h264_metadata=video_full_range_flag=0", recoded, false},
};

class FirstRevision : public MediaTest, public testing::WithParamInterface<Released> {
 protected:
  static void write_entry(const std::string& stream) {
    std::filesystem::create_directory("cache");
    const Descriptor file(::open(cache::entry_path("cache", "film.mkv", protocol::max_payload_size).c_str(),
                                 O_WRONLY | O_CREAT, 0600));
    cache::EntryWriter writer(file.get(), "cache", protocol::max_payload_size);
    for (std::size_t at = 0; at < stream.size(); at += protocol::max_payload_size)
      writer.add(as_bytes(stream.substr(at, protocol::max_payload_size)), Duration(at), at == 0);
    writer.finish(
        {.source_stamp = cache::stamp_of("film.mkv"), .notes = {{false, GetParam().note}}, .revision = 1});
  }
};

TEST_P(FirstRevision, StaysInUseOnlyIfItIsRight) {
  make("made.mkv", GetParam().source, 1);
  ffmpeg(fmt::format("-i made.mkv -map 0 -c copy {} film.mkv", GetParam().container));
  const std::string stream = ffmpeg(fmt::format("-i film.mkv -map 0 {} -f mpegts -", GetParam().clip));
  write_entry(stream);
  Digest digest;
  digest.add(as_bytes(stream));
  const auto clip = cache.open("film.mkv", {.worker = server_program});
  EXPECT_EQ(clip->info().digest == digest.hex(), GetParam().is_right);
  EXPECT_EQ(cache.open("film.mkv", {.worker = "false"})->info(), clip->info()) << "it is judged only once";
}

INSTANTIATE_TEST_SUITE_P(All, FirstRevision, testing::ValuesIn(released_clips));

}  // namespace
}  // namespace dmcast::test
