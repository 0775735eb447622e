#include "relay/engine/sink.hpp"

#include <algorithm>

namespace dmcast::relay::engine {

protocol::RtpHeader RtpNumbering::next(const protocol::Packet& packet, ClusterTime start) {
  ++packets;
  payload_bytes += static_cast<std::uint32_t>(packet.payload.size());
  return protocol::rtp_header(ssrc, sequence++,
                              protocol::rtp_timestamp((start + packet.due).time_since_epoch()));
}

std::size_t DatagramSink::send(const Burst& burst) {
  std::array<protocol::HopHeader, protocol::max_burst> headers;
  std::array<protocol::Datagram, protocol::max_burst> datagrams;
  const std::size_t count = burst.packets.size();
  for (std::size_t i = 0; i < count; ++i) {
    const protocol::Packet& packet = burst.packets[i];
    datagrams[i].payload = packet.payload;
    if (framing_ == protocol::Framing::hop) {
      const protocol::PacketNumber predecessors = packet.number - std::min(packet.number, burst.first_sent);
      headers[i] = protocol::hop_header({numbering.ssrc, packet,
                                         static_cast<std::uint16_t>(std::min<protocol::PacketNumber>(
                                             predecessors, protocol::HopPacket::many)),
                                         burst.repair});
      datagrams[i].header = headers[i];
    } else if (framing_ == protocol::Framing::rtp) {
      std::ranges::copy(numbering.next(packet, burst.start), headers[i].begin());
      datagrams[i].header = protocol::ByteView(headers[i].data(), protocol::rtp_header_size);
    }
  }
  sender_.send(to, std::span(datagrams.data(), count));
  return count;
}

}  // namespace dmcast::relay::engine
