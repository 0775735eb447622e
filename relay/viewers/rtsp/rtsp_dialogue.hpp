#pragma once

#include "common/base/url.hpp"
#include "common/protocol/clip_info.hpp"
#include "relay/viewers/access/pending_viewers.hpp"
#include "relay/viewers/rtsp/rtsp_message.hpp"

namespace dmcast::relay::viewers::rtsp {

/// The server's side of one player's RTSP conversation, without the I/O.
/// A session has one stream, MPEG-TS over RTP, and lives as long as its connection.
class RtspDialogue {
 public:
  /// What players are told. They are given half as long again, since many are a little late.
  static constexpr std::chrono::seconds timeout{60};

  struct Offer {
    protocol::PlayRequest play_request;
    bool live = false;
    Duration length = forever;
    bool over_ipv6 = false;
  };

  /// What the conversation needs done.
  class Actions {
   public:
    virtual ~Actions() = default;

    virtual void reply(const std::string& text) = 0;
    /// Counts a request against the limits.
    virtual std::optional<access::Refusal> allow_request() = 0;
    /// May throw BadInput.
    virtual std::variant<Offer, access::Refusal> look_up(const Url& url) = 0;
    /// Returns the parameters that the server adds to the Transport header.
    virtual std::string set_up(const RtspTransport& transport) = 0;
    /// Ends any stream and asks for another. Answered later by admitted() or refused().
    virtual void request(const protocol::PlayRequest& play_request) = 0;
    /// Ends the stream, and returns the position of the last packet that it sent.
    virtual std::optional<Duration> stop() = 0;
  };

  RtspDialogue(Actions& actions, std::string session, ClusterTime now)
      : actions_(actions), session_(std::move(session)), last_heard_(now) {}

  /// Throws BadInput, after replying, if the conversation cannot go on.
  void receive(std::string_view data, ClusterTime now);
  /// Notes a sign of life that came another way, such as RTCP over UDP.
  void heard(ClusterTime now) { last_heard_ = now; }
  bool paused() const { return !playing_ && paused_at_; }
  bool timed_out(ClusterTime now) const;

  /// `sequence` is that of the stream's next RTP packet. The stream may start once this has returned.
  void admitted(const protocol::Schedule& course, std::uint16_t sequence);
  void refused(const access::Refusal& refusal);
  /// Whether a packet with this due time holds nothing of the range that was asked for.
  bool is_past_range(Duration due) const { return due >= until_ + protocol::latest_due; }
  void stream_ended() {
    playing_ = false;
    paused_at_.reset();
  }

 private:
  void answer(const RtspRequest& request, ClusterTime now);
  bool look_up(const RtspRequest& request);
  void describe(const RtspRequest& request);
  void set_up(const RtspRequest& request);
  void play(const RtspRequest& request, ClusterTime now);
  void pause();
  void reply(std::string_view status, const std::string& headers = "", const std::string& body = "");
  void fail(std::string_view status, const std::string& why, const std::string& headers = "");

  Actions& actions_;
  std::string session_;
  ClusterTime last_heard_;
  RtspParser parser_;
  std::string sequence_;  // the CSeq of the request being answered
  std::string url_;
  std::optional<Offer> offer_;
  bool set_up_ = false;
  bool asking_ = false;  // later requests wait, since replies must keep their order
  bool playing_ = false;
  bool has_played_ = false;
  std::optional<Duration> paused_at_;
  Duration until_ = forever;
};

}  // namespace dmcast::relay::viewers::rtsp
