#pragma once

#include <vector>

#include "relay/store/block_pool.hpp"

namespace dmcast::relay::store {

/// The packets of one clip that a node has in memory, each once, however it came.
///
/// Rings and the store hold and release blocks; a block lives while anything holds it. Readers ask by packet
/// number and never learn who brought it, which is all there is to a handover.
class PacketStore final : public protocol::PacketSource {
 public:
  explicit PacketStore(BlockPool& pool) : pool_(pool) {}
  PacketStore(const PacketStore&) = delete;
  PacketStore& operator=(const PacketStore&) = delete;
  ~PacketStore() override;

  bool has_block(BlockNumber number) const { return find(number) != nullptr; }
  /// A block that is new must get a packet at once. Returns false if there is no memory for it.
  bool hold(BlockNumber number);
  void release(BlockNumber number);
  /// Copies a packet into its block, which must be held. A packet that is there already stays as it is.
  void put(const protocol::Packet& packet);

  /// The latest due time in a block that is held.
  Duration latest_due(BlockNumber number) const { return find(number)->latest_due; }
  bool empty() const { return pages_.empty(); }

  std::size_t read(protocol::PacketNumber first, std::span<protocol::Packet> out) const override;
  std::optional<protocol::Packet> at_or_after(protocol::PacketNumber number) const override;
  std::optional<protocol::Packet> at_or_after(Duration position) const override;

 private:
  static constexpr std::uint64_t blocks_per_page = 64;

  struct Entry {
    Block* block = nullptr;
    Duration latest_due{};
    int holders = 0;

    protocol::Packet packet(BlockNumber number, std::size_t slot) const;
  };

  /// The entries of neighbouring blocks. In pages, a block comes and goes without moving the others.
  struct Page {
    std::uint64_t number = 0;
    std::uint64_t present = 0;  ///< A bit for each entry that has a block.
    std::unique_ptr<std::array<Entry, blocks_per_page>> entries;

    Duration latest_due() const;
  };

  /// The index of the first page whose number is not below `number`.
  std::size_t index_of(std::uint64_t number) const;
  Entry* find(BlockNumber number) const;
  /// The first packet that is wanted, among the blocks from `first` on that may have one.
  template <typename MayHave, typename Wanted>
  std::optional<protocol::Packet> search(std::size_t first_page, MayHave may_have, Wanted wanted) const;

  BlockPool& pool_;
  std::vector<Page> pages_;  // by rising number, and so by rising due time
  std::unique_ptr<std::array<Entry, blocks_per_page>> spare_entries_;
};

}  // namespace dmcast::relay::store
