#pragma once

#include <string_view>
#include <variant>
#include <vector>

#include "common/protocol/rtp.hpp"

namespace dmcast::protocol {

using RtcpPacket = std::vector<std::uint8_t>;

/// A generic NACK (RFC 4585): these packets of a stream are missing.
struct Nack {
  /// So many fit into one datagram on any path.
  static constexpr std::size_t most = 100;

  StreamId stream = 0;
  std::vector<std::uint16_t> sequences;

  bool operator==(const Nack&) const = default;
};

/// A receiver's test of the path to its sender, who returns it as a reply.
struct Echo {
  StreamId stream = 0;  ///< A client's stream; 0 from a relay.
  Duration sent{};
  bool reply = false;

  bool operator==(const Echo&) const = default;
};

using Feedback = std::variant<Nack, Echo>;

RtcpPacket encode(const Nack& nack);
RtcpPacket encode(const Echo& echo);
/// Nothing if the datagram is anything else.
std::optional<Feedback> parse_feedback(ByteView datagram);

/// Whether a datagram begins like RTCP of any kind (RFC 5761).
bool is_rtcp(ByteView datagram);

struct SenderReport {
  std::uint32_t ssrc = 0;
  ClusterTime time;
  std::uint32_t packets = 0;
  std::uint32_t payload_bytes = 0;
  bool goodbye = false;  ///< Adds a BYE, which tells the player that the clip is over.
};
RtcpPacket encode(const SenderReport& report);

}  // namespace dmcast::protocol
