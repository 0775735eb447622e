#pragma once

#include <set>

#include "relay/store/packet_store.hpp"

namespace dmcast::relay::store {

/// Keeps some blocks of a packet store in memory, for as long as it lives.
class HeldBlocks {
 public:
  explicit HeldBlocks(PacketStore& packets) : packets_(packets) {}
  HeldBlocks(const HeldBlocks&) = delete;
  HeldBlocks& operator=(const HeldBlocks&) = delete;
  ~HeldBlocks() {
    while (!empty()) release_first();
  }

  /// Holds the packet's block and puts it there, unless there is no memory for that.
  void put(const protocol::Packet& packet) {
    const BlockNumber block = packet.number / protocol::packets_per_block;
    if (blocks_.contains(block) || (packets_.hold(block) && blocks_.insert(block).second))
      packets_.put(packet);
  }

  bool empty() const { return blocks_.empty(); }
  /// The latest due time in the first block.
  Duration first_ends() const { return packets_.latest_due(*blocks_.begin()); }
  void release_first() { packets_.release(blocks_.extract(blocks_.begin()).value()); }

 private:
  PacketStore& packets_;
  std::set<BlockNumber> blocks_;
};

}  // namespace dmcast::relay::store
