#include "relay/store/packet_store.hpp"

#include <algorithm>
#include <cassert>

namespace dmcast::relay::store {

protocol::Packet PacketStore::Entry::packet(std::size_t slot) const {
  const Block::Slot& about = block->slots[slot];
  return {number * protocol::packets_per_block + slot, about.due, about.random_access, about.last,
          protocol::ByteView(block->payloads[slot].data(), about.size)};
}

std::size_t PacketStore::index_of(BlockNumber number) const {
  if (entries_.empty() || number <= entries_.front().number) return 0;
  // Within the first unbroken run of blocks, which is often all of them, no search is needed.
  const std::uint64_t guess = number - entries_.front().number;
  if (guess < entries_.size() && entries_[guess].number == number) return guess;
  return static_cast<std::size_t>(std::ranges::lower_bound(entries_, number, {}, &Entry::number) -
                                  entries_.begin());
}

void PacketStore::hold(BlockNumber number) {
  auto entry = entries_.begin() + static_cast<std::ptrdiff_t>(index_of(number));
  if (entry == entries_.end() || entry->number != number) {
    auto block =
        spare_ ? std::move(spare_) : OwnedBlock(new (memory_.allocate(sizeof(Block))) Block, {&memory_});
    block->slots = {};
    entry = entries_.insert(entry, {.number = number, .block = std::move(block)});
  }
  ++entry->holders;
}

void PacketStore::release(BlockNumber number) {
  const auto entry = entries_.begin() + static_cast<std::ptrdiff_t>(index_of(number));
  assert(entry != entries_.end() && entry->number == number);
  if (--entry->holders > 0 || number < opening_blocks_) return;
  spare_ = std::move(entry->block);
  entries_.erase(entry);
}

void PacketStore::put(const protocol::Packet& packet) {
  Entry& entry = entries_[index_of(packet.number / protocol::packets_per_block)];
  assert(entry.number == packet.number / protocol::packets_per_block &&
         packet.payload.size() <= protocol::max_payload_size);
  const std::size_t slot = packet.number % protocol::packets_per_block;
  if (entry.block->slots[slot].size != 0) return;
  std::ranges::copy(packet.payload, entry.block->payloads[slot].begin());
  entry.block->slots[slot] = {packet.due, static_cast<std::uint16_t>(packet.payload.size()),
                              packet.random_access, packet.last};
  entry.latest_due = std::max(entry.latest_due, packet.due);
}

void PacketStore::keep_opening(std::uint64_t blocks) {
  const bool shrinks = blocks < opening_blocks_;
  opening_blocks_ = blocks;
  if (shrinks)
    std::erase_if(entries_, [&](const Entry& entry) { return entry.holders == 0 && entry.number >= blocks; });
}

Duration PacketStore::latest_due(BlockNumber number) const {
  return entries_[index_of(number)].latest_due;
}

std::size_t PacketStore::read(protocol::PacketNumber first, std::span<protocol::Packet> out) const {
  std::size_t count = 0;
  for (std::size_t index = index_of(first / protocol::packets_per_block); index < entries_.size(); ++index) {
    const Entry& entry = entries_[index];
    if (entry.number != (first + count) / protocol::packets_per_block) break;
    for (std::size_t slot = (first + count) % protocol::packets_per_block; slot < protocol::packets_per_block;
         ++slot) {
      if (count == out.size() || entry.block->slots[slot].size == 0) return count;
      out[count++] = entry.packet(slot);
    }
  }
  return count;
}

std::optional<protocol::Packet> PacketStore::at_or_after(protocol::PacketNumber number) const {
  for (std::size_t index = index_of(number / protocol::packets_per_block); index < entries_.size(); ++index) {
    for (std::size_t slot = 0; slot < protocol::packets_per_block; ++slot) {
      const protocol::Packet packet = entries_[index].packet(slot);
      if (!packet.payload.empty() && packet.number >= number) return packet;
    }
  }
  return std::nullopt;
}

std::optional<protocol::Packet> PacketStore::at_or_after(Duration position) const {
  const auto entry = std::ranges::lower_bound(entries_, position, {}, &Entry::latest_due);
  for (std::size_t slot = 0; entry != entries_.end() && slot < protocol::packets_per_block; ++slot) {
    const protocol::Packet packet = entry->packet(slot);
    if (!packet.payload.empty() && packet.due >= position) return packet;
  }
  return std::nullopt;
}

}  // namespace dmcast::relay::store
