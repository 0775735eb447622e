#pragma once

#include "relay/store/packet_store.hpp"

namespace dmcast::relay::store {

/// One connection's window over a clip: the newest blocks that came through it, up to a capacity.
/// Once it is full, each new block reuses the memory of the oldest.
class Ring {
 public:
  /// No call releases more blocks than this, so that a large ring goes in steps and delays no packet.
  static constexpr std::uint64_t blocks_in_a_step = 256;

  Ring(PacketStore& store, std::uint64_t capacity_in_blocks) : store_(store), capacity_(capacity_in_blocks) {}
  Ring(const Ring&) = delete;
  Ring& operator=(const Ring&) = delete;
  ~Ring() { drop_oldest(size_); }

  /// Stores a packet, unless it is older than all that a full ring holds. With `grow`, a full ring takes
  /// another block. Returns false if the machine had no memory for that.
  bool put(const protocol::Packet& packet, bool grow = false);
  /// A ring that has more shrinks with each call of shrink().
  void set_capacity(std::uint64_t blocks) { capacity_ = blocks; }
  void shrink(std::uint64_t most = blocks_in_a_step) { drop_oldest(std::min(excess(), most)); }
  /// Releases its oldest block, whoever may still want it.
  void give_way() { drop_oldest(std::min<std::uint64_t>(size_, 1)); }
  /// Releases blocks whose packets are all due before `position`.
  void drop_before(Duration position);

  bool empty() const { return size_ == 0; }
  bool full() const { return size_ >= capacity_; }
  /// The blocks that it has beyond its capacity.
  std::uint64_t excess() const { return size_ - std::min(size_, capacity_); }

 private:
  /// The blocks from `first` up to `end`.
  struct Run {
    BlockNumber first = 0;
    BlockNumber end = 0;
  };

  void drop_oldest(std::uint64_t count);

  PacketStore& store_;
  std::uint64_t capacity_;
  std::uint64_t size_ = 0;
  std::vector<Run> runs_;  // rising; more than one only after a loss
};

}  // namespace dmcast::relay::store
