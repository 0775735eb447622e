#pragma once

#include <vector>

#include "common/protocol/datagram.hpp"
#include "common/protocol/rtp.hpp"

namespace dmcast::test {

using Octets = std::vector<std::uint8_t>;

inline Endpoint local_port(std::uint16_t port) {
  return {IpAddress::loopback(), port};
}

/// Keeps what logic sends.
struct Recorder : protocol::DatagramSender {
  struct Burst {
    Endpoint to;
    std::vector<Octets> datagrams;
  };

  void send(const Endpoint& to, std::span<const protocol::Datagram> burst) override {
    datagrams += burst.size();
    if (!keeps) return;
    bursts.push_back({to});
    for (const protocol::Datagram& datagram : burst) {
      Octets& bytes = bursts.back().datagrams.emplace_back(datagram.header.begin(), datagram.header.end());
      bytes.insert(bytes.end(), datagram.payload.begin(), datagram.payload.end());
    }
  }
  void send_now(const Endpoint& to, protocol::ByteView datagram) override {
    const protocol::Datagram only{.payload = datagram};
    send(to, std::span(&only, 1));
  }
  void flush() override {}

  bool keeps = true;
  std::size_t datagrams = 0;
  std::vector<Burst> bursts;
};

/// A datagram between daemons whose payload is one TS packet of the number's low byte.
inline auto hop_datagram(protocol::StreamId stream, protocol::PacketNumber number, Duration due,
                         bool last = false) {
  std::array<std::uint8_t, protocol::hop_header_size + protocol::ts_packet_size> datagram{};
  datagram.fill(static_cast<std::uint8_t>(number));
  const auto predecessors =
      static_cast<std::uint16_t>(std::min<protocol::PacketNumber>(number, protocol::HopPacket::many));
  const auto header = protocol::hop_header({stream, {number, due, number == 0, last}, predecessors});
  std::copy(header.begin(), header.end(), datagram.begin());
  return datagram;
}

}  // namespace dmcast::test
