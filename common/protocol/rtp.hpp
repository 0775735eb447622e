#pragma once

#include <array>
#include <optional>

#include "common/protocol/packet.hpp"

/// RTP (RFC 3550) carrying MPEG-TS (RFC 2250). docs/protocol.md draws the headers.
namespace dmcast::protocol {

/// Names one connection or one viewer's stream across the cluster. It is the RTP SSRC.
using StreamId = std::uint32_t;

inline constexpr std::size_t rtp_header_size = 12;
using RtpHeader = std::array<std::uint8_t, rtp_header_size>;
using HopHeader = std::array<std::uint8_t, hop_header_size>;

/// A time on RTP's 90 kHz clock, which wraps every 13 hours.
std::uint32_t rtp_timestamp(Duration time);

/// The header that any player understands.
RtpHeader rtp_header(std::uint32_t ssrc, std::uint16_t sequence, std::uint32_t timestamp);

/// A packet on its way between two dmcast programs.
/// Without a payload it is a probe, which says that all up to its number has been sent.
struct HopPacket {
  static constexpr std::uint16_t many = 0xffff;

  StreamId stream = 0;
  Packet packet;
  /// How many of the stream's packets came before this one, up to `many`: reveals a lost beginning.
  std::uint16_t predecessors = 0;
  bool repair = false;
};

HopHeader hop_header(const HopPacket& hop);

/// Nothing if the datagram is anything else. The payload points into the datagram.
std::optional<HopPacket> parse_hop_packet(ByteView datagram);

/// Within an encrypted datagram, a header leaves out what is constant or follows from the rest. Its first
/// byte is below 0x80, which tells it from RTCP.
inline constexpr std::size_t short_header_size = 23;
using ShortHeader = std::array<std::uint8_t, short_header_size>;
ShortHeader shorten(std::span<const std::uint8_t, hop_header_size> header);
/// As parse_hop_packet() needs it.
HopHeader lengthen(std::span<const std::uint8_t, short_header_size> header);

/// The highest packet number up to `newest` whose low 16 bits are `sequence`.
std::optional<PacketNumber> unwrap(std::uint16_t sequence, PacketNumber newest);

}  // namespace dmcast::protocol
