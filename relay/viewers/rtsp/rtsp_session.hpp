#pragma once

#include "common/io/rate_limit.hpp"
#include "common/io/tcp_socket.hpp"
#include "relay/viewers/access/playback.hpp"
#include "relay/viewers/rtsp/rtsp_dialogue.hpp"
#include "relay/viewers/services.hpp"
#include "relay/viewers/session_list.hpp"

namespace dmcast::relay::viewers::rtsp {

/// One player's RTSP connection: carries its dialogue, and its RTP and RTCP by UDP or interleaved.
class RtspSession final : public Session, RtspDialogue::Actions, access::Playback::Player {
 public:
  /// A session with a `refusal` gives that answer to its first request and ends.
  RtspSession(const Services& services, SessionList& list, io::RateLimit& rate, Descriptor socket,
              std::optional<access::Refusal> refusal);

 private:
  void reply(const std::string& text) override { connection_.send(text); }
  std::optional<access::Refusal> allow_request() override;
  std::variant<RtspDialogue::Offer, access::Refusal> look_up(const Url& url) override;
  std::string set_up(const RtspTransport& transport) override;
  void request(const protocol::PlayRequest& play_request) override;
  std::optional<Duration> stop() override;

  std::size_t send(const engine::Burst& burst) override;
  bool is_reading() const override { return connection_.backlog() == 0; }
  void end(engine::Ending ending) override;

  void receive(std::string_view data);
  bool send_interleaved(const engine::Burst& burst);
  void send_report(bool goodbye);
  void attend();
  void hang_up();
  ClusterTime now() const { return services_.pending.host().now(); }

  const Services& services_;
  SessionList& list_;
  io::RateLimit& rate_;
  std::unique_ptr<access::Refusal> refusal_;
  io::TcpSocket connection_;
  RtspDialogue dialogue_;
  io::Timer timer_;

  RtspTransport transport_;
  engine::DatagramSink datagrams_;  // its numbering serves both transports
  Endpoint rtcp_to_;
  std::optional<RemotePort> remote_rtp_;
  std::optional<RemotePort> remote_rtcp_;

  std::optional<access::Playback> playback_;
  std::optional<Duration> last_due_;  // of this visit's latest packet
  std::optional<protocol::PacketNumber> next_packet_;
  std::optional<engine::Ending> ending_;
  ClusterTime playing_at_ = now();  // when it was last seen not to be paused
  bool hanging_up_ = false;
};

}  // namespace dmcast::relay::viewers::rtsp
