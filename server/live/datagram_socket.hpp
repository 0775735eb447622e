#pragma once

#include "common/base/endpoint.hpp"
#include "common/base/files.hpp"
#include "config/live_url.hpp"
#include "server/live/rtp_queue.hpp"
#include "server/live/transport.hpp"

namespace dmcast::server::live {

/// Takes udp:// and rtp://, unicast or multicast.
class DatagramSocket final : public Transport {
 public:
  /// Throws Failure if it cannot listen.
  DatagramSocket(const config::LiveUrl& url, OnRestart on_restart);

  protocol::ByteView receive(Duration patience) override;
  std::string cause_of_silence() const override;

 private:
  void join(const Endpoint& group, unsigned interface) const;

  OnRestart on_restart_;
  Descriptor socket_;
  std::vector<IpAddress> senders_;
  std::optional<IpAddress> stranger_;  ///< The sender of the last datagram, if that was turned away.
  std::optional<RtpQueue> rtp_;
  ts::ByteString datagram_ = ts::ByteString(65536);
  ts::ByteString payload_;
};

}  // namespace dmcast::server::live
