#pragma once

#include <array>
#include <memory>
#include <memory_resource>
#include <utility>

#include "common/protocol/packet.hpp"
#include "common/protocol/ring_size.hpp"

namespace dmcast::relay::store {

/// Room for a run of packets. Block n of a clip has those from n * packets_per_block on.
struct Block {
  struct Slot {
    Duration due;
    std::uint16_t size;  ///< 0 while the packet is missing.
    bool random_access;
    bool last;
  };

  std::array<Slot, protocol::packets_per_block> slots;
  std::array<std::array<std::uint8_t, protocol::max_payload_size>, protocol::packets_per_block> payloads;
};
static_assert(sizeof(Block) + 64 <= protocol::block_size.count,
              "a block and its bookkeeping fit the planned size");

using BlockNumber = std::uint64_t;

/// Hands out a node's blocks, and counts them.
class BlockPool {
 public:
  explicit BlockPool(std::pmr::memory_resource& memory = *std::pmr::new_delete_resource())
      : memory_(memory) {}
  BlockPool(const BlockPool&) = delete;
  BlockPool& operator=(const BlockPool&) = delete;
  ~BlockPool() { trim(); }

  /// An empty block, or null if there is no memory.
  Block* take() {
    try {
      if (spare_ == nullptr) spare_ = new (memory_.allocate(sizeof(Block))) Block;
    } catch (const std::bad_alloc&) {
      return nullptr;
    }
    Block* block = std::exchange(spare_, nullptr);
    block->slots = {};
    peak_ = std::max(peak_, ++taken_);
    return block;
  }

  void give_back(Block* block) {
    trim();
    spare_ = block;
    --taken_;
  }

  /// Frees the one block that is kept for reuse.
  void trim() {
    if (spare_ != nullptr) memory_.deallocate(std::exchange(spare_, nullptr), sizeof(Block));
  }

  Bytes size() const { return protocol::bytes_of_blocks(taken_); }
  Bytes peak() const { return protocol::bytes_of_blocks(peak_); }

 private:
  std::pmr::memory_resource& memory_;
  Block* spare_ = nullptr;
  std::uint64_t taken_ = 0;
  std::uint64_t peak_ = 0;
};

}  // namespace dmcast::relay::store
