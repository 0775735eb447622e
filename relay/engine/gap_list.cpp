#include "relay/engine/gap_list.hpp"

#include "common/protocol/fetch.hpp"

namespace dmcast::relay::engine {
namespace {

/// The position that the ring's last reader is at.
Duration oldest_wanted(const protocol::InputSpec& spec, ClusterTime now) {
  return now - spec.course.start - spec.buffer;
}

}  // namespace

void GapList::note(const protocol::Packet& packet, const protocol::InputSpec& spec, ClusterTime now) {
  if (next_ && packet.number < *next_) return;
  if (next_ && spec.buffer > 0s && protocol::missing_between(*next_, packet.number) > 0)
    gaps_.push_back({{*next_, packet.number, newest_due_, packet.due}, now});
  next_ = packet.number + 1;
  newest_due_ = packet.due;
  while (!gaps_.empty() && gaps_.front().gap.before < oldest_wanted(spec, now)) gaps_.pop_front();
}

std::optional<Gap> GapList::take_slice(const protocol::PacketSource& held, const protocol::InputSpec& spec,
                                       Duration latency, ClusterTime now) {
  for (; !gaps_.empty() && now >= gaps_.front().noticed + latency; gaps_.pop_front()) {
    Gap& gap = gaps_.front().gap;
    gap.after = std::max(gap.after, oldest_wanted(spec, now));
    while (gap.first < gap.end && gap.after <= gap.before) {
      const auto present = held.at_or_after(gap.first);
      const Duration last_missing = present ? std::min(present->due, gap.before) : gap.before;
      if (present && (present->number == gap.first || last_missing < gap.after)) {
        gap.first = present->number + 1;
        gap.after = std::max(gap.after, present->due);
        continue;
      }
      const Gap slice{gap.first, gap.end, gap.after,
                      std::min(last_missing + 1us, gap.after + protocol::Backfill::longest)};
      gap.after = slice.before;
      return slice;
    }
  }
  return std::nullopt;
}

}  // namespace dmcast::relay::engine
