#pragma once

#include "common/base/endpoint.hpp"
#include "common/protocol/packet.hpp"

namespace dmcast::protocol {

/// A burst is this short so that a player with a socket of default size keeps up.
inline constexpr std::size_t max_burst = 16;

/// Neither part need outlive the call that sends it.
struct Datagram {
  ByteView header;
  ByteView payload;
};

/// Where logic hands its datagrams: a UDP socket, or a simulated network.
class DatagramSender {
 public:
  virtual ~DatagramSender() = default;

  /// Queues up to max_burst datagrams, to leave in order.
  virtual void send(const Endpoint& to, std::span<const Datagram> burst) = 0;
  /// Sends one datagram, and all that is queued.
  virtual void send_now(const Endpoint& to, ByteView datagram) = 0;
  virtual void flush() = 0;
};

}  // namespace dmcast::protocol
