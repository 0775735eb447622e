#pragma once

#include <vector>

#include "relay/store/packet_store.hpp"

namespace dmcast::relay::store {

/// One connection's window over a clip: the newest blocks that came through it, up to a capacity.
/// Once it is full, each new block reuses the memory of the oldest.
class Ring {
 public:
  Ring(PacketStore& store, std::uint64_t capacity_in_blocks) : store_(store), capacity_(capacity_in_blocks) {}
  Ring(const Ring&) = delete;
  Ring& operator=(const Ring&) = delete;
  ~Ring() { resize(0); }

  /// Stores a packet, unless it is older than all that a full ring holds.
  void put(const protocol::Packet& packet);

  void resize(std::uint64_t capacity_in_blocks);

  /// Releases the blocks whose packets are all due before `position`.
  void drop_before(Duration position);

  bool empty() const { return blocks_.empty(); }

 private:
  void drop_oldest(std::size_t count);

  PacketStore& store_;
  std::uint64_t capacity_;
  std::vector<BlockNumber> blocks_;  // rising
};

}  // namespace dmcast::relay::store
