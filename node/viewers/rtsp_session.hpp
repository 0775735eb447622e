#pragma once

#include "io/connection.hpp"
#include "io/rate_limit.hpp"
#include "node/viewers/rtsp_dialogue.hpp"
#include "node/viewers/services.hpp"
#include "node/viewers/session_list.hpp"

namespace dmcast::node {

/// One player's RTSP connection: carries its dialogue, and its RTP and RTCP by UDP or interleaved.
class RtspSession final : public Session, RtspDialogue::Actions, stream::Sink {
 public:
  /// A session with a `refusal` gives that answer to its first request and ends.
  RtspSession(const Services& services, SessionList& list, io::RateLimit& rate, Descriptor socket,
              std::optional<Refusal> refusal);

 private:
  void reply(const std::string& text) override { connection_.send(text); }
  std::optional<Refusal> allow_request() override;
  std::variant<RtspDialogue::Offer, Refusal> look_up(const io::Url& url) override;
  std::string set_up(const RtspTransport& transport) override;
  void request(const control::Wish& wish) override;
  std::optional<Duration> stop() override;

  std::size_t send(const stream::Burst& burst) override;
  void end(stream::Ending ending) override;

  void receive(std::string_view data);
  bool send_interleaved(const stream::Burst& burst);
  void send_report(bool goodbye);
  void attend();
  void hang_up();
  ClusterTime now() const { return services_.desk.host().now(); }

  const Services& services_;
  SessionList& list_;
  io::RateLimit& rate_;
  std::unique_ptr<Refusal> refusal_;
  io::Connection connection_;
  RtspDialogue dialogue_;
  io::Timer timer_;

  RtspTransport transport_;
  stream::DatagramSink datagrams_;  // its numbering serves both transports
  Endpoint rtcp_to_;
  std::optional<RemotePort> remote_rtp_;
  std::optional<RemotePort> remote_rtcp_;

  std::optional<Visit> visit_;
  std::optional<Duration> last_due_;  // of this visit's latest packet
  std::optional<stream::PacketNumber> next_packet_;
  std::optional<stream::Ending> ending_;
  bool hanging_up_ = false;
};

}  // namespace dmcast::node
