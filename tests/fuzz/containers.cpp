// MP4, AVI, and the outer structure of other files.

#include "tests/server/support/containers.hpp"

#include "server/prepare/avi/frame_walker.hpp"
#include "server/prepare/file_layout.hpp"
#include "server/prepare/mp4/init_segment.hpp"
#include "server/prepare/mp4/playback.hpp"
#include "tests/fuzz/target.hpp"

namespace dmcast::fuzz {
namespace {

using namespace std::string_literals;

void expect_within(const FileView& file, std::uint64_t offset, std::uint64_t size) {
  expect(size > 0 && offset <= file.size() && size <= file.size() - offset, "a frame lies within its file");
}

void fuzz_mp4(std::string_view input) {
  namespace mp4 = server::prepare::mp4;
  FileView file = FileView::of(as_bytes(input));
  const mp4::Movie movie =
      unless_refused([&] { return mp4::read_movie(file).value_or(mp4::Movie{}); }).value_or(mp4::Movie{});
  for (const mp4::Track& track : movie.tracks) {
    expect(track.timescale > 0 && !track.edits.empty(), "a track has a timescale and an edit");
    expect(mp4::opening_frame_rate(file, movie, track) >= 0, "no frame rate is negative");
    if (!track.entries.empty()) {
      const std::string header = mp4::init_segment(file, movie, track, track.entries.back());
      FileView segment = FileView::of(as_bytes(header));
      expect(mp4::read_movie(segment).value_or(mp4::Movie{}).tracks.size() == 1, "its header makes a movie");
    }
    mp4::Playback playback(file, movie, track);
    while (const auto sample = playback.next()) {
      expect_within(file, sample->offset, sample->size);
      expect(sample->entry < track.entries.size() && sample->length >= 0,
             "a sample has a format and a length");
    }
  }
}

Seeds mp4_seeds() {
  using namespace test;
  const std::string chunks = table("stsc", {{1, 2, 1}}) + table("stco", {{8}, {20}});
  const Trak video{.tables = table("stts", {{4, 40}}) + table("ctts", {{1, 0}, {3, 40}}) +
                             table("stss", {{1}, {3}}) + box("stsz", words({0, 0, 4, 3, 3, 3, 3})) + chunks,
                   .edits = {{50, -1, 1}, {80, 80, 1}, {40, 0, 1}}};
  const Trak sound{table("stts", {{4, 1}}) + box("stsz", words({0, 1, 4})) + chunks,
                   2,
                   "soun",
                   {sound_entry("sowt", 1, 2, 16, words({1, 2, 4, 2}))}};
  const std::string fragment =
      box("traf", box("tfhd", words({0x38, 1, 40, 2, 0})) + box("tfdt", words({0, 160})) +
                      box("trun", words({0xa05, 1, 8, 0, 4, 40})));
  return {
      mp4_file(32, {video, sound}),
      mp4_file(32, {video}, box("mvex", box("trex", words({0, 1, 1, 40, 2, 0})))) + box("moof", fragment)};
}

void fuzz_avi(std::string_view input) {
  FileView file = FileView::of(as_bytes(input));
  const auto header = server::prepare::avi::read_header(file);
  if (!header) return;
  server::prepare::avi::FrameWalker walker(file, *header);
  while (const auto frame = walker.next()) {
    expect_within(file, frame->offset, frame->size);
    expect(frame->track < header->tracks.size() && frame->time >= 0s && frame->length >= 0s,
           "a frame has a track and a time");
  }
}

Seeds avi_seeds() {
  using namespace test;
  return {avi_file(avi_track("vids", 1, 25) + avi_track("auds", 1, 8000, 2, 2),
                   chunk("00dc", "picture") + chunk("LIST", "rec " + chunk("01wb", "sound"))),
          avi_file(avi_track("vids", 1, 25), chunk("00dc", "picture")) +
              chunk("idx1", "00dc" + little_words({0, 4, 7}))};
}

void fuzz_layout(std::string_view input) {
  FileView file = FileView::of(as_bytes(input));
  const int degrees = server::prepare::read_layout(file).orientation.degrees;
  expect(degrees >= 0 && degrees < 360 && degrees % 90 == 0, "a picture is turned by quarters");
}

Seeds layout_seeds() {
  const std::string matroska =
      "\x1a\x45\xdf\xa3\x80\x18\x53\x80\x67\xff\x16\x54\xae\x6b\x8e\xae\x8c\xe0\x8a\x76\x70\x87\x76\x75\x84\x42\xb4\0\0"s;
  const std::string flv = "FLV\1\5\0\0\0\x09\0\0\0\0\x09\0\0\1"s + std::string(12, '\0');
  return {matroska, flv, "OggS" + std::string(22, '\0') + "\1\4page", mp4_seeds()[0], avi_seeds()[0]};
}

const Target mp4_target("mp4", fuzz_mp4, mp4_seeds);
const Target avi_target("avi", fuzz_avi, avi_seeds);
const Target layout_target("layout", fuzz_layout, layout_seeds);

}  // namespace
}  // namespace dmcast::fuzz
