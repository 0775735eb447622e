#include <gmock/gmock.h>

#include "common/protocol/rtp.hpp"
#include "server/live/playlist.hpp"
#include "server/live/rtp_queue.hpp"
#include "tests/support/checks.hpp"

namespace dmcast::server::live {
namespace {

TEST(Playlist, ResolvesReferencesAsRfc3986Does) {
  for (const auto& [reference, url] : {std::pair{"g", "http://a/b/c/g"},
                                       {"/g", "http://a/g"},
                                       {"//g", "http://g"},
                                       {"?y", "http://a/b/c/d?y"},
                                       {"../g?y/./x", "http://a/b/g?y/./x"},
                                       {"https://g/h", "https://g/h"},
                                       {"g?t=1:2", "http://a/b/c/g?t=1:2"}}) {
    EXPECT_EQ(resolve_url("http://a/b/c/d?q/r", reference), url);
  }
}

TEST(Playlist, GivesRangesKeysAndNumbers) {
  const MediaPlaylist playlist = parse_media_playlist(
      "#EXTM3U\r\n#EXT-X-MEDIA-SEQUENCE:7\r\n#EXT-X-KEY:METHOD=AES-128,URI=\"k,1\"\r\n#EXT-X-BYTERANGE:10@"
      "5\r\na\r\n"
      "#EXT-X-KEY:METHOD=AES-128,URI=\"k\",IV=0x1FF\n#EXT-X-BYTERANGE:3\na\n#EXT-X-KEY:METHOD=NONE\nb\n",
      "http://h/l");
  ASSERT_EQ(playlist.end_number(), 10U);
  EXPECT_EQ(
      playlist.segments[0].media,
      (Resource{"http://h/a", 5, 10, "http://h/k,1", {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 7}}));
  EXPECT_EQ(
      playlist.segments[1].media,
      (Resource{"http://h/a", 15, 3, "http://h/k", {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 255}}));
  EXPECT_EQ(playlist.segments[2].media, Resource{"http://h/b"});
  EXPECT_THAT(
      test::error_of([] { parse_media_playlist("#EXTM3U\n#EXT-X-KEY:METHOD=SAMPLE-AES\n", "http://h/"); }),
      testing::HasSubstr("encrypted"));
}

TEST(Playlist, TheBestVariantComesWithItsOwnSoundsAndItsDefaultAngle) {
  const Selection selection = select_renditions(R"(#EXTM3U
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="low",URI="low-sound"
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="high",LANGUAGE="en",DEFAULT=YES
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="high",CHARACTERISTICS="public.accessibility.describes-video",URI="told"
#EXT-X-MEDIA:TYPE=VIDEO,GROUP-ID="angles",DEFAULT=YES,URI="front"
#EXT-X-STREAM-INF:BANDWIDTH=1,AUDIO="low"
low
#EXT-X-STREAM-INF:BANDWIDTH=2,CODECS="avc1.4d401e,mp4a.40.2",AUDIO="high",VIDEO="angles"
high
#EXT-X-STREAM-INF:BANDWIDTH=3,CODECS="mp4a.40.2"
radio
)",
                                                "http://h/l");
  ASSERT_EQ(selection.renditions.size(), 2U);
  EXPECT_EQ(selection.renditions[0].url, "http://h/front");
  EXPECT_TRUE(selection.renditions[0].gives_sound);
  EXPECT_EQ(selection.renditions[0].labels,
            (ts::TrackFormat{.language = "eng", .precedence = ts::Precedence::preferred}));
  EXPECT_EQ(selection.renditions[1].labels, ts::TrackFormat{.audio_type = ts::AudioType::described});
}

TEST(RtpQueue, PutsPacketsInOrderAndWaitsOnlyBrieflyForOneThatIsMissing) {
  RtpQueue queue;
  std::vector<int> out;
  const auto add = [&](int sequence, Duration now, std::uint32_t ssrc = 1) {
    ts::ByteString datagram;
    ts::append(datagram, protocol::rtp_header(ssrc, static_cast<std::uint16_t>(sequence), 0));
    datagram.push_back(static_cast<std::uint8_t>(sequence));
    const bool anew = queue.add(datagram, now);
    while (const auto payload = queue.next(now)) out.push_back(payload->at(0));
    return anew;
  };
  for (const int sequence : {65535, 1, 0, 0, 3}) EXPECT_FALSE(add(sequence, 0s));
  EXPECT_THAT(out, testing::ElementsAre(255, 0, 1));
  add(4, RtpQueue::latency);
  add(2, RtpQueue::latency);
  EXPECT_TRUE(add(4, 1s, 2));
  EXPECT_THAT(out, testing::ElementsAre(255, 0, 1, 3, 4, 4));
}

}  // namespace
}  // namespace dmcast::server::live
