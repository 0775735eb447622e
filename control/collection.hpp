#pragma once

#include <optional>
#include <string>

#include "stream/rtp.hpp"

/// What a node tells a dmcast-client, as lines of JSON in the body of one HTTP response.
namespace dmcast::control {

inline constexpr std::string_view collection_type = "application/x-ndjson";

/// The first line: the stream that is coming.
struct Collection {
  int version = 1;
  std::string clip;
  stream::StreamId stream = 0;
  std::uint16_t port = 0;  ///< The node's UDP port, which sends the packets and takes NACKs.
  Duration starts_in{};    ///< From now to the booked start; negative if that has passed.
  Duration latency{};
  bool live = false;
  /// Of the whole clip; empty and 0 unless the whole clip was asked for.
  std::string digest;
  std::uint64_t packets = 0;
  /// Only in the last line, which has nothing else: "finished" or "cancelled".
  std::string end;
};

std::string encode(const Collection& collection);
/// Throws BadInput.
Collection decode_collection(std::string_view line);

}  // namespace dmcast::control
