// What the server reads of containers and live sources by itself.

#include "tests/server/support/containers.hpp"

#include <algorithm>

#include "server/live/playlist.hpp"
#include "server/live/rtp_queue.hpp"
#include "server/prepare/file_layout.hpp"
#include "tests/fuzz/target.hpp"

namespace dmcast::fuzz {
namespace {

using namespace std::string_literals;

void fuzz_layout(std::string_view input) {
  FileView file = FileView::of(as_bytes(input));
  const server::prepare::FileLayout layout = server::prepare::read_layout(file, file.size(), [] {});
  expect(
      std::ranges::is_sorted(layout.joints) && (layout.joints.empty() || layout.joints.back() < input.size()),
      "joints lie in order within the file");
}

Seeds layout_seeds() {
  using test::box;
  const std::string matroska =
      "\x1a\x45\xdf\xa3\x80\x18\x53\x80\x67\xff\x16\x54\xae\x6b\x85\xae\x83\xb9\x81\0"s;
  const std::string flv = "FLV\1\5\0\0\0\x09\0\0\0\0\x09\0\0\1"s + std::string(12, '\0');
  const std::string places = box("dref", test::words({0, 1}) + box("url ", test::words({0}) + "a.mp4"));
  return {matroska, flv, "OggS" + std::string(22, '\0') + "\1\4page", "RIFF\4\0\0\0AVI "s,
          box("moov", box("trak", box("mdia", box("minf", box("dinf", places)))))};
}

void fuzz_playlist(std::string_view input) {
  const std::string url = "http://host/a/list.m3u8";
  expect(!server::live::select_renditions(input, url).renditions.empty(), "there is something to play");
  const auto playlist = unless_refused([&] { return server::live::parse_media_playlist(input, url); });
  for (const auto& segment : playlist.value_or(server::live::MediaPlaylist{}).segments)
    expect(segment.media.url.find(':') != std::string::npos, "a segment's URL is absolute");
}

Seeds playlist_seeds() {
  return {
      "#EXTM3U\n#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID=\"a\",LANGUAGE=\"en\",URI=\"../"
      "b\"\n#EXT-X-STREAM-INF:AUDIO=\"a\"\nc\n",
      "#EXTM3U\n#EXT-X-KEY:METHOD=AES-128,URI=\"k\",IV=0x1\n#EXT-X-MAP:URI=\"m\"\n#EXT-X-BYTERANGE:1@2\na\n"};
}

/// The input is datagrams, each after its size.
void fuzz_live_rtp(std::string_view input) {
  server::live::RtpQueue queue;
  for (Duration now{}; !input.empty(); now += 10ms) {
    queue.add(as_bytes(take(input, take_byte(input))), now);
    while (const auto payload = queue.next(now))
      expect(payload->size() <= 255 - 12, "a payload follows its header");
  }
}

Seeds live_rtp_seeds() {
  return {"\x0d\x80\x21\0\1\0\0\0\0\0\0\0\1G\x12\xb0\x21\0\3\0\0\0\0\0\0\0\1\0\0\0\0G\1"s};
}

const Target layout_target("layout", fuzz_layout, layout_seeds);
const Target playlist_target("playlist", fuzz_playlist, playlist_seeds);
const Target live_rtp_target("live-rtp", fuzz_live_rtp, live_rtp_seeds);

}  // namespace
}  // namespace dmcast::fuzz
