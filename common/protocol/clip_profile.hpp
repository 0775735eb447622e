#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "common/protocol/packet.hpp"

namespace dmcast::protocol {

/// How dense a clip gets: what is needed to size a ring or a link for it, in a few kilobytes.
struct ClipProfile {
  /// No stretch of the clip this long has more packets.
  struct Window {
    Duration length{};
    std::uint64_t packets = 0;

    bool operator==(const Window&) const = default;
  };

  Duration length{};          ///< Just past the last packet's due time; `forever` if endless.
  std::uint64_t packets = 0;  ///< In the whole clip; 0 if endless.
  std::size_t payload_size = max_payload_size;
  std::vector<Window> windows;  ///< By rising length. Never empty.

  /// A clip whose payloads arrive evenly at `rate`.
  static ClipProfile constant(Duration length, BitRate rate, std::size_t payload_size = max_payload_size);

  /// An upper bound on the packets due within any stretch of this length, at most about 3% too high.
  std::uint64_t packets_within(Duration span) const;

  /// The lowest rate on the wire that carries the clip with no packet queued longer than `patience`.
  BitRate wire_rate(Duration patience) const;

  bool operator==(const ClipProfile&) const = default;
};

/// Measures a profile in one pass over the due times, in constant memory.
class ProfileBuilder {
 public:
  ProfileBuilder();

  /// Takes the next packet's due time, counted from the first packet's.
  void add(Duration due);
  ClipProfile finish(std::size_t payload_size) const;

 private:
  static constexpr std::size_t history = 128;

  /// Counts packets in steps of one length. Each level's step is twice that of the level before.
  struct Level {
    Duration step{};
    Duration step_end{};
    std::array<std::uint64_t, history> total_before{};  ///< [k]: the packets added before the last k+1 steps
    std::array<std::uint64_t, history> most{};          ///< [k]: the most packets seen in k+1 steps

    void end_step(std::uint64_t total);
  };

  std::vector<Level> levels_;
  std::uint64_t packets_ = 0;
  Duration last_due_{};
};

}  // namespace dmcast::protocol
