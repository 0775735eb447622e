#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "common/base/units.hpp"

namespace dmcast::protocol {

using PacketNumber = std::uint64_t;
using ByteView = std::span<const std::uint8_t>;

inline constexpr std::size_t ts_packet_size = 188;
inline constexpr std::size_t max_payload_size = 7 * ts_packet_size;

/// The RTP header between daemons, with its extension.
inline constexpr std::size_t hop_header_size = 40;
/// What a datagram between daemons adds to its payload on an IPv6 path: RTP, UDP and IP headers.
inline constexpr std::size_t datagram_overhead = hop_header_size + 8 + 40;
/// The same on the wire, with Ethernet's header and checksum.
inline constexpr std::size_t wire_overhead = datagram_overhead + 18;

/// The most whole TS packets that cross a path of this MTU unfragmented. The MTU is at least 576.
constexpr std::size_t payload_size_for(std::size_t mtu) {
  const std::size_t room = (mtu - datagram_overhead) / ts_packet_size * ts_packet_size;
  return room < max_payload_size ? room : max_payload_size;
}

/// A live clip's numbers jump by more than this when its server restarts, which is no loss of packets.
inline constexpr PacketNumber renumbering = 1 << 20;

/// How many packets are missing if `next` comes where `expected` should have.
constexpr std::uint64_t missing_between(PacketNumber expected, PacketNumber next) {
  return next - expected < renumbering ? next - expected : 0;
}

/// One packet of a clip, the same on every link.
struct Packet {
  PacketNumber number = 0;
  /// Its position in the clip, which never decreases with the number. A stored clip's first packet is
  /// number 0, due at 0. For a live clip it is the cluster time at which the server took the packet in.
  Duration due{};
  /// A player can start here: PAT, PMT, parameter sets and a keyframe come first.
  bool random_access = false;
  /// The clip ends with this packet.
  bool last = false;
  /// Whole TS packets. Equal sizes let the kernel segment a burst, so short payloads should be rare.
  ByteView payload;
};

/// The packets of a clip that a node holds: a prepared file on the server, rings on a relay.
class PacketSource {
 public:
  virtual ~PacketSource() = default;

  /// Fills `out` with the packets from `first` on, up to the first one not held, and returns how many.
  /// The payloads stay valid until the source next changes.
  virtual std::size_t read(PacketNumber first, std::span<Packet> out) const = 0;

  /// The first packet held whose number is `number` or higher.
  virtual std::optional<Packet> at_or_after(PacketNumber number) const = 0;

  /// The first packet held that is due at `position` or later.
  virtual std::optional<Packet> at_or_after(Duration position) const = 0;
};

}  // namespace dmcast::protocol
