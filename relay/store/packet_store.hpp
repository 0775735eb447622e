#pragma once

#include <array>
#include <memory>
#include <memory_resource>
#include <vector>

#include "common/protocol/packet.hpp"
#include "common/protocol/ring_size.hpp"

namespace dmcast::relay::store {

/// Block n of a clip has the packets from n * packets_per_block on.
using BlockNumber = std::uint64_t;

/// The packets of one clip that a node holds, each once, whichever ring it came through.
///
/// Rings hold and release blocks; a block lives while any ring holds it. Readers ask by packet number
/// and never learn which ring answered, which is all there is to a handover.
class PacketStore final : public protocol::PacketSource {
 public:
  /// Blocks come from `memory`.
  explicit PacketStore(std::pmr::memory_resource& memory = *std::pmr::new_delete_resource())
      : memory_(memory) {}

  void hold(BlockNumber number);
  void release(BlockNumber number);

  /// Copies a packet into its block, which must be held. A packet that is there already stays as it is.
  void put(const protocol::Packet& packet);

  /// Keeps the clip's first so many blocks after the last ring has released them.
  void keep_opening(std::uint64_t blocks);

  /// The latest due time in a block that is held.
  Duration latest_due(BlockNumber number) const;

  /// Frees the one block that is kept for reuse.
  void trim() { spare_.reset(); }
  Bytes size() const { return protocol::bytes_of_blocks(entries_.size()); }

  std::size_t read(protocol::PacketNumber first, std::span<protocol::Packet> out) const override;
  std::optional<protocol::Packet> at_or_after(protocol::PacketNumber number) const override;
  std::optional<protocol::Packet> at_or_after(Duration position) const override;

 private:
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

  struct Free {
    std::pmr::memory_resource* memory;

    void operator()(Block* block) const { memory->deallocate(block, sizeof(Block)); }
  };
  using OwnedBlock = std::unique_ptr<Block, Free>;

  struct Entry {
    BlockNumber number = 0;
    Duration latest_due{};
    int holders = 0;
    OwnedBlock block;

    protocol::Packet packet(std::size_t slot) const;
  };

  /// The index of the first entry whose number is not below `number`.
  std::size_t index_of(BlockNumber number) const;

  std::pmr::memory_resource& memory_;
  std::vector<Entry> entries_;  // by rising number, and so by rising due time
  OwnedBlock spare_;
  std::uint64_t opening_blocks_ = 0;
};

}  // namespace dmcast::relay::store
