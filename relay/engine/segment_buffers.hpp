#pragma once

#include "relay/engine/clip_supply.hpp"

namespace dmcast::relay::engine {

/// Holds the blocks of the segments that a store has in memory, and of those that are arriving.
class SegmentBuffers {
 public:
  using Key = std::pair<ClipSupply*, store::SegmentNumber>;
  /// The same in every run, as an order by address is not.
  struct ByName {
    bool operator()(const Key& a, const Key& b) const {
      return std::tie(a.first->clip, a.second) < std::tie(b.first->clip, b.second);
    }
  };

  /// Stores a packet that fits its clip's index. Returns whether that has made its segment whole.
  bool put(ClipSupply& supply, const protocol::Packet& packet, ClusterTime now);
  /// Holds what is in memory of a segment from that packet on, up to the first one missing. Returns the last.
  protocol::Packet adopt(ClipSupply& supply, protocol::Packet first, ClusterTime now);
  bool has(ClipSupply& supply, store::SegmentNumber segment) const {
    return buffers_.contains({&supply, segment});
  }
  bool is_whole(ClipSupply& supply, store::SegmentNumber segment) const {
    return has(supply, segment) && !incomplete_.contains({&supply, segment});
  }
  void drop(ClipSupply& supply, store::SegmentNumber segment);

  /// With when each last got a packet.
  const std::map<Key, ClusterTime, ByName>& incomplete() const { return incomplete_; }

 private:
  struct Buffer {
    Buffer(store::PacketStore& store, protocol::PacketNumber first)
        : blocks(store, std::uint64_t{1} << 40), missing(first) {}

    store::Ring blocks;
    protocol::PacketNumber missing;  // the first that it lacks
  };

  std::map<Key, Buffer> buffers_;
  std::map<Key, ClusterTime, ByName> incomplete_;
};

}  // namespace dmcast::relay::engine
