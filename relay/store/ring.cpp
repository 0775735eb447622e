#include "relay/store/ring.hpp"

#include <algorithm>

namespace dmcast::relay::store {

void Ring::put(const protocol::Packet& packet) {
  const BlockNumber block = packet.number / protocol::packets_per_block;
  if (blocks_.empty() || (block != blocks_.back() && !std::ranges::binary_search(blocks_, block))) {
    if (blocks_.size() >= capacity_) {
      if (blocks_.empty() || block < blocks_.front()) return;
      drop_oldest(1);
    }
    store_.hold(block);
    blocks_.insert(std::ranges::lower_bound(blocks_, block), block);
  }
  store_.put(packet);
}

void Ring::resize(std::uint64_t capacity_in_blocks) {
  capacity_ = capacity_in_blocks;
  if (blocks_.size() > capacity_) drop_oldest(blocks_.size() - capacity_);
}

void Ring::drop_before(Duration position) {
  std::size_t count = 0;
  while (count < blocks_.size() && store_.latest_due(blocks_[count]) < position) ++count;
  drop_oldest(count);
}

void Ring::drop_oldest(std::size_t count) {
  // Newest first, so that the store has the fewest entries to move up each time.
  for (std::size_t i = count; i-- > 0;) store_.release(blocks_[i]);
  blocks_.erase(blocks_.begin(), blocks_.begin() + static_cast<std::ptrdiff_t>(count));
}

}  // namespace dmcast::relay::store
