#pragma once

#include "common/io/udp_socket.hpp"
#include "common/protocol/stream_description.hpp"
#include "tests/simulation/world/http_call.hpp"

namespace dmcast::test {

/// A player at a node's real ports, who checks every packet.
class Viewer {
 public:
  enum class Protocol {
    client,  ///< As dmcast-client, which alone tells each packet's number and time.
    http,
    rtsp  ///< Interleaved.
  };

  struct Options {
    Endpoint node;
    std::string target;  ///< The URL's path and query.
    Protocol protocol = Protocol::client;
    std::size_t variant = 0;  ///< Of the clip's payloads.
    std::string headers;
  };

  Viewer(io::Loop& loop, Options options);

  void leave();
  /// While it does not read, its socket fills.
  void set_reading(bool reading);

  /// It got every packet from its first on, in order.
  bool unbroken() const { return packets > 0 && missing == 0 && wrong == 0; }
  bool complete() const { return unbroken() && saw_last; }

  struct Declined {
    unsigned status = 0;
    std::string why;
    std::optional<Duration> retry_after;
  };

  std::string request;
  std::string node;
  protocol::PacketNumber packets_in_clip = 0;

  std::optional<HttpAnswer> answer;
  std::optional<Declined> declined;
  std::optional<protocol::StreamDescription> description;
  std::optional<protocol::Packet> first;
  bool ended = false;  ///< The node has said so, or has hung up on a viewer who did not book.
  protocol::PacketNumber next = 0;
  std::uint64_t packets = 0;
  std::uint64_t missing = 0;
  std::uint64_t wrong = 0;  ///< Repeated, out of order, or with another packet's payload.
  bool saw_last = false;
  ClusterTime first_arrival;
  ClusterTime last_arrival;
  Duration longest_silence{};
  Duration latest{};    ///< The most that a packet came after its turn.
  Duration earliest{};  ///< And before it.

 private:
  void dial();
  void receive(std::string_view data);
  void read_lines();
  void read_rtsp();
  void hung_up();
  void take_datagram(protocol::ByteView datagram);
  void take_payload(protocol::ByteView payload);
  void take(const protocol::Packet& packet);

  io::Loop& loop_;
  Options options_;
  std::size_t in_burst_ = 1;
  io::Timer redial_;
  std::optional<io::TcpSocket> socket_;
  std::optional<io::UdpSocket> udp_;
  std::optional<io::ReadWatch> watch_;
  std::string unread_;
  ClusterTime start_;
};

}  // namespace dmcast::test
