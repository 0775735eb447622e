#include <gmock/gmock.h>

#include "common/base/error.hpp"
#include "relay/viewers/rtsp/rtsp_dialogue.hpp"

namespace dmcast::relay::viewers::rtsp {
namespace {

using testing::HasSubstr;
using testing::StartsWith;

class Rtsp : public testing::Test, public RtspDialogue::Actions {
 protected:
  void reply(const std::string& text) override { replies += text; }
  std::optional<access::Refusal> allow_request() override { return std::nullopt; }
  std::variant<RtspDialogue::Offer, access::Refusal> look_up(const Url& url) override {
    if (url.path == "/channel") return RtspDialogue::Offer{{.clip = "channel", .delay = 30s}, true};
    if (url.path == "/film")
      return RtspDialogue::Offer{{"film", url.query.contains("from") ? 20s : 0s}, false, 100s};
    return access::Refusal{access::Refusal::Kind::not_found, "no such clip"};
  }
  std::string set_up(const RtspTransport& /*transport*/) override { return ""; }
  void request(const protocol::PlayRequest& asked) override { play_request = asked; }
  std::optional<Duration> stop() override { return std::exchange(sent_until, std::nullopt); }

  std::string say(const std::string& method, const std::string& header = "X: y") {
    replies.clear();
    dialogue.receive(
        fmt::format("{} rtsp://relay/{} RTSP/1.0\r\nCSeq: 7\r\n{}\r\n\r\n", method, clip, header), now);
    return replies;
  }
  std::string play(const std::string& header = "Session: abc") {
    say("PLAY", header);
    dialogue.admitted({"key", now - play_request.position, play_request.position}, 42);
    return replies;
  }
  void begin(const std::string& name) {
    clip = name;
    say("DESCRIBE");
    say("SETUP", "Transport: RTP/AVP/TCP");
  }

  std::string clip = "film";
  ClusterTime now{1000s};
  std::string replies;
  protocol::PlayRequest play_request;
  std::optional<Duration> sent_until;
  RtspDialogue dialogue{*this, "abc", now};
};

TEST_F(Rtsp, DescribesOneStreamAndTellsWhereItBegins) {
  EXPECT_THAT(say("DESCRIBE"), testing::AllOf(HasSubstr("CSeq: 7\r\n"), HasSubstr("m=video 0 RTP/AVP 33\r\n"),
                                              HasSubstr("a=range:npt=0.000-100.000")));
  EXPECT_THAT(say("SETUP", "Transport: RTP/AVP;unicast;client_port=5000-5001"),
              HasSubstr("Session: abc;timeout=60"));
  EXPECT_THAT(play(), HasSubstr("RTP-Info: url=rtsp://relay/film;seq=42;rtptime=90000000\r\n"));
}

TEST_F(Rtsp, EveryKindOfKeepAliveCountsEvenALittleLate) {
  begin("film");
  const std::vector<std::function<void()>> signs{[&] { say("OPTIONS"); }, [&] { say("GET_PARAMETER"); },
                                                 [&] { say("SET_PARAMETER"); }, [&] { dialogue.heard(now); },
                                                 [&] { dialogue.receive(std::string("$\1\0\2ab", 6), now); }};
  for (const auto& sign : signs) {
    now += 75s;
    ASSERT_FALSE(dialogue.timed_out(now));
    sign();
  }
  EXPECT_FALSE(dialogue.timed_out(now + 75s));
  EXPECT_TRUE(dialogue.timed_out(now + 91s));
}

TEST_F(Rtsp, AnUnpromptedRangeFromZeroOverridesNothingInTheUrl) {
  begin("channel?delay=30s");
  play("Range: npt=0.000-");
  EXPECT_EQ(play_request.delay, 30s);
  say("TEARDOWN");
  begin("film?from=20s");
  play("Range: npt=0.000-");
  EXPECT_EQ(play_request.position, 20s);
  play("Range: npt=0.000-");
  EXPECT_EQ(play_request.position, 0s) << "the second time it is a seek";
}

TEST_F(Rtsp, PauseGoesOnFromTheSamePacketAndSeekFromAKeyframe) {
  begin("film");
  play();
  sent_until = 12345ms;
  EXPECT_THAT(say("PAUSE"), StartsWith("RTSP/1.0 200"));
  play();
  EXPECT_TRUE(play_request.exact && play_request.position == 12345ms);
  play("Range: npt=0:01:02.5-");
  EXPECT_TRUE(!play_request.exact && play_request.position == 62500ms);
  EXPECT_THAT(say("PLAY", "Range: npt=100-"), StartsWith("RTSP/1.0 457"));
}

TEST_F(Rtsp, ARangesEndOutlastsAPauseButNotAnotherRange) {
  begin("film");
  EXPECT_THAT(play("Range: npt=10-20;time=19970123T143720Z"), HasSubstr("Range: npt=10.000-20.000"));
  EXPECT_FALSE(dialogue.is_past_range(20s));
  sent_until = 15s;
  say("PAUSE");
  play();
  EXPECT_TRUE(dialogue.is_past_range(21s));
  play("Range: npt=15-");
  EXPECT_FALSE(dialogue.is_past_range(99s));
  EXPECT_THAT(say("PLAY", "Range: npt=20-10"), StartsWith("RTSP/1.0 457"));
}

TEST_F(Rtsp, AnExtensionThatIsRequiredIsNamedAsUnsupported) {
  EXPECT_THAT(say("DESCRIBE", "Require: funky"),
              testing::AllOf(StartsWith("RTSP/1.0 551"), HasSubstr("Unsupported: funky\r\n")));
}

TEST_F(Rtsp, PausingALiveClipAddsToItsDelay) {
  begin("channel");
  play();
  sent_until = now.time_since_epoch() - 30s;
  say("PAUSE");
  now += 5s;
  play();
  EXPECT_EQ(play_request.delay, 35s);
}

TEST_F(Rtsp, RefusalsHaveTheirCodesAndCauses) {
  EXPECT_THAT(say("PLAY"), StartsWith("RTSP/1.0 454"));
  EXPECT_THAT(say("RECORD"), StartsWith("RTSP/1.0 405"));
  EXPECT_THAT(say("SETUP", "Transport: RTP/AVP;multicast"), StartsWith("RTSP/1.0 461"));
  begin("film");
  EXPECT_THAT(say("PLAY", "Session: other"), StartsWith("RTSP/1.0 454"));
  EXPECT_EQ(say("PLAY"), "");
  dialogue.refused({access::Refusal::Kind::full, "the link is full", 2500ms});
  EXPECT_THAT(replies, testing::AllOf(StartsWith("RTSP/1.0 453"), HasSubstr("Retry-After: 3\r\n"),
                                      HasSubstr("the link is full")));
}

TEST_F(Rtsp, RequestsMayComeInAnyPiecesButNotWithoutEnd) {
  const std::string two =
      "SET_PARAMETER * RTSP/1.0\r\nCSeq: 1\r\nContent-Length: 3\r\n\r\n\n\nxOPTIONS * RTSP/1.0\ncseq:2\n\n";
  for (const char c : two) dialogue.receive(std::string(1, c), now);
  EXPECT_THAT(replies,
              testing::AllOf(HasSubstr("CSeq: 1\r\n"), HasSubstr("CSeq: 2\r\nServer: dmcast\r\nPublic:")));
  EXPECT_THROW(dialogue.receive(std::string(9000, 'x'), now), BadInput);
  EXPECT_THAT(replies, HasSubstr("a message may have 8192 bytes"));
}

TEST(RtspTransportHeader, TheFirstOfferThatCanBeServedIsTaken) {
  const std::vector<std::pair<const char*, std::optional<RtspTransport>>> table{
      {"RTP/AVP/TCP;unicast", RtspTransport{true, {0, 1}}},
      {"RTP/AVP/TCP;interleaved=2-3", RtspTransport{true, {2, 3}}},
      {"RTP/AVP/UDP;unicast;destination=192.0.2.9;client_port=5000", RtspTransport{false, {5000, 5001}}},
      {"RTP/SAVP;client_port=2-3, RTP/AVP;multicast, rtp/avp;client_port=8-9", RtspTransport{false, {8, 9}}},
      {"RTP/AVP;unicast", std::nullopt},
      {"RTP/AVP;client_port=65535", std::nullopt},
      {"RTP/AVP/TCP;interleaved=256-257", std::nullopt}};
  for (const auto& [header, expected] : table) EXPECT_EQ(parse_transport(header), expected) << header;
}

}  // namespace
}  // namespace dmcast::relay::viewers::rtsp
