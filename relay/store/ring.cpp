#include "relay/store/ring.hpp"

#include <algorithm>

namespace dmcast::relay::store {

bool Ring::put(const protocol::Packet& packet, bool grow) {
  const BlockNumber block = packet.number / protocol::packets_per_block;
  const auto run_after = [&] { return std::ranges::upper_bound(runs_, block, {}, &Run::first); };
  if (auto next = run_after(); next == runs_.begin() || block >= std::prev(next)->end) {
    if (full() && !grow) {
      if (next == runs_.begin()) return true;
      drop_oldest(1);
      next = run_after();
    }
    if (!store_.hold(block)) return false;
    ++size_;
    if (next != runs_.begin() && std::prev(next)->end == block) {
      ++std::prev(next)->end;
    } else {
      runs_.insert(next, {block, block + 1});
    }
  }
  store_.put(packet);
  return true;
}

void Ring::drop_before(Duration position) {
  for (std::uint64_t count = 0;
       count < blocks_in_a_step && !empty() && store_.latest_due(runs_.front().first) < position; ++count)
    drop_oldest(1);
}

void Ring::drop_oldest(std::uint64_t count) {
  for (; count > 0; --count, --size_) {
    Run& oldest = runs_.front();
    store_.release(oldest.first++);
    if (oldest.first == oldest.end) runs_.erase(runs_.begin());
  }
}

}  // namespace dmcast::relay::store
