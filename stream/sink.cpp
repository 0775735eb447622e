#include "stream/sink.hpp"

#include <algorithm>

namespace dmcast::stream {

RtpHeader RtpNumbering::next(const Packet& packet, ClusterTime start) {
  ++packets;
  payload_bytes += static_cast<std::uint32_t>(packet.payload.size());
  return rtp_header(ssrc, sequence++, rtp_timestamp((start + packet.due).time_since_epoch()));
}

std::size_t DatagramSink::send(const Burst& burst) {
  std::array<HopHeader, max_burst> headers;
  std::array<Datagram, max_burst> datagrams;
  const std::size_t count = burst.packets.size();
  for (std::size_t i = 0; i < count; ++i) {
    const Packet& packet = burst.packets[i];
    datagrams[i].payload = packet.payload;
    if (framing_ == Framing::hop) {
      const PacketNumber predecessors = packet.number - std::min(packet.number, burst.first_sent);
      headers[i] = hop_header(
          {numbering.ssrc, packet,
           static_cast<std::uint16_t>(std::min<PacketNumber>(predecessors, HopPacket::many)), burst.repair});
      datagrams[i].header = headers[i];
    } else if (framing_ == Framing::rtp) {
      std::ranges::copy(numbering.next(packet, burst.start), headers[i].begin());
      datagrams[i].header = ByteView(headers[i].data(), rtp_header_size);
    }
  }
  sender_.send(to, std::span(datagrams.data(), count));
  return count;
}

}  // namespace dmcast::stream
