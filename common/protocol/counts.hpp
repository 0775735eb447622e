#pragma once

#include <array>
#include <string>

#include "common/protocol/rtp.hpp"

/// What the data path measures.
namespace dmcast::protocol {

struct ReceiveCounts {
  std::uint64_t packets = 0;  ///< Each counted once.
  std::uint64_t bytes = 0;    ///< Of all datagrams, with their RTP headers.
  std::uint64_t repaired = 0;
  std::uint64_t lost = 0;  ///< Given up on.
  std::uint64_t duplicates = 0;
  std::uint64_t backfilled = 0;  ///< Of those lost, fetched later for viewers who are behind.
};

struct SendCounts {
  /// Upper bounds of the lateness buckets; one more bucket takes the rest.
  static constexpr std::array<Duration, 8> lateness_bounds{2ms, 5ms, 10ms, 25ms, 50ms, 100ms, 250ms, 1s};

  std::uint64_t packets = 0;
  std::uint64_t bytes = 0;  ///< Of payload.
  std::uint64_t skipped = 0;
  std::uint64_t repairs = 0;
  std::uint64_t repairs_withheld = 0;
  /// Viewers' packets, by how long after its turn their burst left.
  std::array<std::uint64_t, lateness_bounds.size() + 1> lateness{};
  Duration lateness_sum{};
};

/// How one viewer has been served, as seen by the sender.
struct ViewerReport {
  std::string request;
  StreamId stream = 0;
  Duration start_error{};  ///< From the first packet's turn to its leaving.
  std::uint64_t packets = 0;
  std::uint64_t skipped = 0;
  bool ended = false;
  bool whole = false;  ///< It ended with nothing missing at either end or between.
};

struct EngineStatus {
  ReceiveCounts received;
  SendCounts sent;
  std::uint64_t strays = 0;  ///< Datagrams that were malformed, or not from the configured peer.
  Bytes buffered;
  Bytes peak_buffered;
  std::int64_t streams_in = 0;
  std::int64_t peak_streams_in = 0;
  std::int64_t viewers = 0;
  Duration round_trip{};        ///< To the parent.
  Duration least_round_trip{};  ///< Of the last minute or two, and so without queues.
  bool parent_silent = false;   ///< Several echoes in a row went unanswered.
};

}  // namespace dmcast::protocol
