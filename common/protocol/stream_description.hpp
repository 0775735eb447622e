#pragma once

#include <optional>
#include <string>

#include "common/protocol/rtp.hpp"

/// What a node tells a dmcast-client, as lines of JSON in the body of one HTTP response.
namespace dmcast::protocol {

inline constexpr std::string_view stream_description_type = "application/x-ndjson";

/// The first line: the stream that is coming.
struct StreamDescription {
  int version = 1;
  std::string clip;
  StreamId stream = 0;
  std::uint16_t port = 0;  ///< The node's UDP port, which sends the packets and takes NACKs.
  Duration starts_in{};    ///< From now to the booked start; negative if that has passed.
  Duration from{};         ///< The position in the clip that is due then.
  Duration latency{};
  bool live = false;
  /// Of the whole clip; empty and 0 unless the whole clip was asked for.
  std::string digest;
  std::uint64_t packets = 0;
  /// Only in the last line, which has nothing else: "finished" or "cancelled".
  std::string end;
};

std::string encode(const StreamDescription& collection);
/// Throws BadInput.
StreamDescription decode_stream_description(std::string_view line);

}  // namespace dmcast::protocol
