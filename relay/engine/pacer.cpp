#include "relay/engine/pacer.hpp"

#include <algorithm>

namespace dmcast::relay::engine {

void Pacer::sent(std::span<const protocol::Packet> packets, Duration span, ClusterTime now) {
  constexpr Duration least_per_packet = 25us;  // 420 Mbit/s, for live packets that all came at once
  Duration cost = std::max(span * 100 / limits.catch_up_percent,
                           least_per_packet * static_cast<std::int64_t>(packets.size()));
  if (limits.max_rate.per_second > 0) {
    std::int64_t bits = 0;
    for (const protocol::Packet& packet : packets)
      bits += static_cast<std::int64_t>(8 * (packet.payload.size() + limits.overhead));
    cost = std::max(cost, Duration(bits * 1'000'000 / limits.max_rate.per_second));
  }
  // Time spent waiting for the grid or the processor is credited, up to two ticks; a stall is not.
  ready_at_ = std::max(ready_at_, now - 2 * tick) + cost;
}

}  // namespace dmcast::relay::engine
