#include "relay/store/packet_store.hpp"

#include <algorithm>
#include <bit>
#include <cassert>

#include "common/base/copy_bytes.hpp"

namespace dmcast::relay::store {

using protocol::Packet;
using protocol::PacketNumber;
using protocol::packets_per_block;

Packet PacketStore::Entry::packet(BlockNumber number, std::size_t slot) const {
  const Block::Slot& about = block->slots[slot];
  return {number * packets_per_block + slot, about.due, about.random_access, about.last,
          protocol::ByteView(block->payloads[slot].data(), about.size)};
}

Duration PacketStore::Page::latest_due() const {
  return (*entries)[static_cast<std::size_t>(std::bit_width(present)) - 1].latest_due;
}

PacketStore::~PacketStore() {
  for (const Page& page : pages_) {
    for (const Entry& entry : *page.entries) {
      if (entry.block != nullptr) pool_.give_back(entry.block);
    }
  }
}

std::size_t PacketStore::index_of(std::uint64_t number) const {
  if (pages_.empty() || number <= pages_.front().number) return 0;
  // Within the first unbroken run of pages, which is often all of them, no search is needed.
  const std::uint64_t guess = number - pages_.front().number;
  if (guess < pages_.size() && pages_[guess].number == number) return guess;
  return static_cast<std::size_t>(std::ranges::lower_bound(pages_, number, {}, &Page::number) -
                                  pages_.begin());
}

PacketStore::Entry* PacketStore::find(BlockNumber number) const {
  const std::size_t index = index_of(number / blocks_per_page);
  if (index == pages_.size() || pages_[index].number != number / blocks_per_page) return nullptr;
  Entry& entry = (*pages_[index].entries)[number % blocks_per_page];
  return entry.block != nullptr ? &entry : nullptr;
}

bool PacketStore::hold(BlockNumber number) {
  if (Entry* entry = find(number)) {
    ++entry->holders;
    return true;
  }
  Block* block = pool_.take();
  if (block == nullptr) return false;
  auto page = pages_.begin() + static_cast<std::ptrdiff_t>(index_of(number / blocks_per_page));
  if (page == pages_.end() || page->number != number / blocks_per_page) {
    if (!spare_entries_) spare_entries_ = std::make_unique<std::array<Entry, blocks_per_page>>();
    page = pages_.insert(page, {.number = number / blocks_per_page, .entries = std::move(spare_entries_)});
  }
  (*page->entries)[number % blocks_per_page] = {.block = block, .holders = 1};
  page->present |= std::uint64_t{1} << number % blocks_per_page;
  return true;
}

void PacketStore::release(BlockNumber number) {
  const auto page = pages_.begin() + static_cast<std::ptrdiff_t>(index_of(number / blocks_per_page));
  assert(has_block(number));
  Entry& entry = (*page->entries)[number % blocks_per_page];
  if (--entry.holders > 0) return;
  pool_.give_back(std::exchange(entry, {}).block);
  page->present &= ~(std::uint64_t{1} << number % blocks_per_page);
  if (page->present != 0) return;
  spare_entries_ = std::move(page->entries);
  pages_.erase(page);
}

void PacketStore::put(const Packet& packet) {
  Entry& entry = *find(packet.number / packets_per_block);
  assert(packet.payload.size() <= protocol::max_payload_size);
  const std::size_t slot = packet.number % packets_per_block;
  if (entry.block->slots[slot].size != 0) return;
  copy_bytes(packet.payload, entry.block->payloads[slot].data());
  entry.block->slots[slot] = {packet.due, static_cast<std::uint16_t>(packet.payload.size()),
                              packet.random_access, packet.last};
  entry.latest_due = std::max(entry.latest_due, packet.due);
}

std::size_t PacketStore::read(PacketNumber first, std::span<Packet> out) const {
  std::size_t count = 0;
  for (BlockNumber number = first / packets_per_block; count < out.size(); ++number) {
    const Entry* entry = find(number);
    if (entry == nullptr) break;
    for (std::size_t slot = (first + count) % packets_per_block; slot < packets_per_block; ++slot) {
      if (count == out.size() || entry->block->slots[slot].size == 0) return count;
      out[count++] = entry->packet(number, slot);
    }
  }
  return count;
}

template <typename MayHave, typename Wanted>
std::optional<Packet> PacketStore::search(std::size_t first_page, MayHave may_have, Wanted wanted) const {
  for (const Page& page : std::span(pages_).subspan(first_page)) {
    for (std::uint64_t rest = page.present; rest != 0; rest &= rest - 1) {
      const auto index = static_cast<std::size_t>(std::countr_zero(rest));
      const BlockNumber number = page.number * blocks_per_page + index;
      const Entry& entry = (*page.entries)[index];
      for (std::size_t slot = 0; slot < packets_per_block && may_have(number, entry); ++slot) {
        if (const Packet packet = entry.packet(number, slot); !packet.payload.empty() && wanted(packet))
          return packet;
      }
    }
  }
  return std::nullopt;
}

std::optional<Packet> PacketStore::at_or_after(PacketNumber number) const {
  const BlockNumber first = number / packets_per_block;
  return search(
      index_of(first / blocks_per_page), [&](BlockNumber block, const Entry&) { return block >= first; },
      [&](const Packet& packet) { return packet.number >= number; });
}

std::optional<Packet> PacketStore::at_or_after(Duration position) const {
  const auto page = std::ranges::lower_bound(pages_, position, {}, &Page::latest_due);
  return search(
      static_cast<std::size_t>(page - pages_.begin()),
      [&](BlockNumber, const Entry& entry) { return entry.latest_due >= position; },
      [&](const Packet& packet) { return packet.due >= position; });
}

}  // namespace dmcast::relay::store
