#pragma once

#include "stream/packet.hpp"

namespace dmcast::stream {

/// Outputs wake on a common grid, so that one wake-up and one system call serve many of them.
inline constexpr Duration tick = 4ms;

constexpr ClusterTime next_tick(ClusterTime time) {
  return ClusterTime((time.time_since_epoch() + tick - 1us) / tick * tick);
}

/// Bounds how fast an output sends when it is behind, or when the clip is denser than its link.
class Pacer {
 public:
  struct Limits {
    int catch_up_percent = 200;  ///< Of the clip's own speed.
    BitRate max_rate;            ///< On the wire; zero for no limit.
    std::size_t overhead = 0;    ///< Bytes that the wire adds to each payload.
  };

  Limits limits;

  ClusterTime ready_at() const { return ready_at_; }

  /// Accounts for a burst that covered `span` of the clip.
  void sent(std::span<const Packet> packets, Duration span, ClusterTime now);

 private:
  ClusterTime ready_at_;
};

}  // namespace dmcast::stream
