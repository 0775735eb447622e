// A player's side of an RTSP conversation.

#include "common/base/text.hpp"
#include "relay/viewers/rtsp/rtsp_dialogue.hpp"
#include "tests/fuzz/target.hpp"

namespace dmcast::fuzz {
namespace {

using relay::viewers::rtsp::RtspDialogue;

void check_reply(std::string_view text) {
  const std::size_t blank_line = text.find("\r\n\r\n");
  expect(text.starts_with("RTSP/1.0 ") && blank_line != std::string_view::npos, "a reply has a head");
  std::size_t length = 0;
  for (const std::string_view line : split(text.substr(0, blank_line + 1), '\n')) {
    expect(line.find('\r') == line.size() - 1, "a request cannot break a reply's lines");
    if (line.starts_with("Content-Length:"))
      length = *parse_number<std::size_t>(trim(split_once(line, ':').second));
  }
  expect(text.size() == blank_line + 4 + length, "a reply is as long as it says");
}

/// A node with a stored clip, a live clip, and no room for every third stream.
class RtspNode final : public RtspDialogue::Actions {
 public:
  /// Returns all of the replies.
  std::string converse(std::string_view input, std::size_t piece_size) {
    RtspDialogue dialogue(*this, "12345678", now_);
    try {
      while (!input.empty()) {
        dialogue.receive(take(input, piece_size), now_);
        while (const auto wish = std::exchange(wish_, std::nullopt)) {
          if (++wishes_ % 3 == 0) {
            dialogue.refused({relay::viewers::access::Refusal::Kind::full, "the link is full", 2s});
          } else {
            dialogue.admitted({wish->clip, now_ - wish->position, wish->position}, 1);
          }
          dialogue.receive("", now_);
        }
      }
    } catch (const BadInput&) {
      expect(replies_.find("RTSP/1.0 400") != std::string::npos, "a player is told why it is cut off");
    }
    return replies_;
  }

  void reply(const std::string& text) override {
    check_reply(text);
    replies_ += text;
  }
  std::optional<relay::viewers::access::Refusal> allow_request() override { return std::nullopt; }
  std::variant<RtspDialogue::Offer, relay::viewers::access::Refusal> look_up(const Url& url) override {
    if (url.path == "/film") return RtspDialogue::Offer{{"film"}, false, 90s};
    if (url.path == "/live") return RtspDialogue::Offer{{"live"}, true};
    return relay::viewers::access::Refusal{relay::viewers::access::Refusal::Kind::not_found,
                                           "there is no clip " + url.path};
  }
  std::string set_up(const relay::viewers::rtsp::RtspTransport& transport) override {
    expect(transport.interleaved ? std::ranges::max(transport.ports) < 256 : transport.ports[0] != 0,
           "a transport can be used");
    return "";
  }
  void request(const protocol::PlayRequest& wish) override {
    expect(!wish_, "one stream is asked for at a time");
    expect(wish.position >= 0s && wish.position < 90s, "a position lies within the clip");
    wish_ = wish;
  }
  std::optional<Duration> stop() override { return wishes_ > 0 ? std::optional<Duration>(5s) : std::nullopt; }

 private:
  ClusterTime now_{1000h};
  std::string replies_;
  std::optional<protocol::PlayRequest> wish_;
  int wishes_ = 0;
};

void fuzz_rtsp(std::string_view input) {
  input =
      input.substr(0, relay::viewers::rtsp::RtspParser::largest_message);  // how far a player may send ahead
  expect(RtspNode().converse(input, input.size()) == RtspNode().converse(input, 1 + input.size() % 64),
         "the replies do not depend on how TCP cuts the requests");
}

Seeds rtsp_seeds() {
  Seeds seeds;
  for (const auto& [clip, transport] : {std::pair("film?delay=3s", "RTP/AVP;unicast;client_port=5000-5001"),
                                        std::pair("live", "RTP/AVP;multicast,RTP/AVP/TCP;interleaved=2-3")}) {
    const auto request = [clip = clip](std::string_view method, const std::string& headers = "") {
      return fmt::format("{} rtsp://relay:8554/{} RTSP/1.0\r\nCSeq: 7\r\n{}\r\n", method, clip, headers);
    };
    seeds.push_back(request("OPTIONS") + request("DESCRIBE") +
                    request("SETUP", fmt::format("Transport: {}\r\n", transport)) +
                    request("PLAY", "Session: 12345678\r\nRange: npt=0.000-\r\n") +
                    std::string("$\1\0\2ab", 6) + request("PAUSE") + request("PLAY") +
                    request("PLAY", "Range: npt=0:01:10.5-\r\n") +
                    request("SET_PARAMETER", "Content-Length: 4\r\n") + "ping" + request("TEARDOWN"));
  }
  return seeds;
}

const Target rtsp_target("rtsp", fuzz_rtsp, rtsp_seeds);

}  // namespace
}  // namespace dmcast::fuzz
