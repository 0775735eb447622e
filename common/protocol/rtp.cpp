#include "common/protocol/rtp.hpp"

#include <algorithm>

#include "common/base/copy_bytes.hpp"
#include "common/protocol/big_endian.hpp"

namespace dmcast::protocol {
namespace {

constexpr std::uint8_t rtp_version = 0x80;
constexpr std::uint8_t has_extension = 0x10;
constexpr std::uint8_t mpeg_ts_payload_type = 33;

// An RFC 8285 extension of one-byte elements. Their order is fixed, so each has a fixed offset.
constexpr std::uint32_t extension_intro = 0xbede0000 | (hop_header_size - rtp_header_size - 4) / 4;

struct Element {
  std::size_t offset;  // of its data, which its tag precedes
  std::uint8_t id;
  std::uint8_t size;

  constexpr std::uint8_t tag() const { return static_cast<std::uint8_t>(id << 4 | (size - 1)); }
};
constexpr Element number_element{17, 1, 8};
constexpr Element due_element{26, 2, 8};
constexpr Element flags_element{35, 3, 1};
constexpr Element predecessors_element{37, 4, 2};
constexpr std::array elements{number_element, due_element, flags_element, predecessors_element};

constexpr Element ssrc_field{8, 0, 4};
constexpr std::array short_fields{flags_element, ssrc_field, number_element, due_element,
                                  predecessors_element};

constexpr unsigned random_access_flag = 1;
constexpr unsigned last_flag = 2;
constexpr unsigned repair_flag = 4;

}  // namespace

std::uint32_t rtp_timestamp(Duration time) {
  return static_cast<std::uint32_t>(time.count() * 9 / 100);
}

RtpHeader rtp_header(std::uint32_t ssrc, std::uint16_t sequence, std::uint32_t timestamp) {
  RtpHeader header{rtp_version, mpeg_ts_payload_type};
  store(&header[2], sequence);
  store(&header[4], timestamp);
  store(&header[8], ssrc);
  return header;
}

HopHeader hop_header(const HopPacket& hop) {
  const Packet& packet = hop.packet;
  HopHeader header{};
  std::ranges::copy(
      rtp_header(hop.stream, static_cast<std::uint16_t>(packet.number), rtp_timestamp(packet.due)),
      header.begin());
  header[0] |= has_extension;
  store(&header[rtp_header_size], extension_intro);
  for (const Element& element : elements) header[element.offset - 1] = element.tag();
  store(&header[number_element.offset], packet.number);
  store(&header[due_element.offset], static_cast<std::uint64_t>(packet.due.count()));
  header[flags_element.offset] =
      static_cast<std::uint8_t>((packet.random_access ? random_access_flag : 0) |
                                (packet.last ? last_flag : 0) | (hop.repair ? repair_flag : 0));
  store(&header[predecessors_element.offset], hop.predecessors);
  return header;
}

std::optional<HopPacket> parse_hop_packet(ByteView datagram) {
  if (datagram.size() < hop_header_size || datagram.size() > hop_header_size + max_payload_size ||
      datagram[0] != (rtp_version | has_extension) || datagram[1] != mpeg_ts_payload_type ||
      load<std::uint32_t>(&datagram[rtp_header_size]) != extension_intro ||
      std::ranges::any_of(elements, [&](const Element& e) { return datagram[e.offset - 1] != e.tag(); })) {
    return std::nullopt;
  }
  const auto number = load<std::uint64_t>(&datagram[number_element.offset]);
  const auto due = load<std::uint64_t>(&datagram[due_element.offset]);
  const auto predecessors = load<std::uint16_t>(&datagram[predecessors_element.offset]);
  const ByteView payload = datagram.subspan(hop_header_size);
  constexpr auto limit = static_cast<std::uint64_t>(forever.count());
  if (number >= limit || due >= limit || predecessors > number || payload.size() % ts_packet_size != 0) {
    return std::nullopt;
  }
  const unsigned flags = datagram[flags_element.offset];
  return HopPacket{
      .stream = load<std::uint32_t>(&datagram[8]),
      .packet = {number, Duration(due), (flags & random_access_flag) != 0, (flags & last_flag) != 0, payload},
      .predecessors = predecessors,
      .repair = (flags & repair_flag) != 0};
}

ShortHeader shorten(std::span<const std::uint8_t, hop_header_size> header) {
  ShortHeader shortened{};
  std::uint8_t* out = shortened.data();
#pragma GCC unroll 8
  for (const Element& field : short_fields) out = copy_bytes(header.subspan(field.offset, field.size), out);
  return shortened;
}

HopHeader lengthen(std::span<const std::uint8_t, short_header_size> header) {
  static const HopHeader blank = hop_header({});
  HopHeader whole = blank;
  const std::uint8_t* in = header.data();
#pragma GCC unroll 8
  for (const Element& field : short_fields) {
    copy_bytes({in, field.size}, &whole[field.offset]);
    in += field.size;
  }
  return whole;
}

std::optional<PacketNumber> unwrap(std::uint16_t sequence, PacketNumber newest) {
  const auto age = static_cast<std::uint16_t>(newest - sequence);
  if (age > newest) return std::nullopt;
  return newest - age;
}

}  // namespace dmcast::protocol
