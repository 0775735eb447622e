#pragma once

#include "common/protocol/packet.hpp"
#include "common/protocol/ring_size.hpp"

namespace dmcast::relay::engine {

/// Outputs wake on a common grid, so that one wake-up and one system call serve many of them.
inline constexpr Duration tick = 4ms;

constexpr ClusterTime next_tick(ClusterTime time) {
  return ClusterTime((time.time_since_epoch() + tick - 1us) / tick * tick);
}

/// Waking up, with cold caches, costs as much as several bursts. So viewers whose bursts are far enough apart
/// wake only on every so many ticks, in shifts: each shift has its own tick, so that no tick has too much to
/// send.
inline constexpr int ticks_per_shift = 4;
inline constexpr std::size_t viewers_per_shift = 128;

constexpr ClusterTime next_shift(ClusterTime time, std::size_t shift) {
  const auto ticks = static_cast<std::size_t>(next_tick(time).time_since_epoch() / tick);
  return next_tick(time) + tick * static_cast<int>((shift - ticks) % ticks_per_shift);
}
static_assert(ticks_per_shift * tick < protocol::burst_span &&
              (ticks_per_shift & (ticks_per_shift - 1)) == 0);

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
  void sent(std::span<const protocol::Packet> packets, Duration span, ClusterTime now);

 private:
  ClusterTime ready_at_;
};

}  // namespace dmcast::relay::engine
