#include "relay/engine/clip_supply.hpp"

namespace dmcast::relay::engine {

bool ClipSupply::may_bring(const Gap& gap) const {
  const auto is_awaited = [&](Duration position) {
    const protocol::SegmentNumber segment = protocol::segment_at(position);
    return position < cached->end() && cached->is_pinned(segment) && !cached->has(segment, store::in_memory);
  };
  return (cached != nullptr && (is_awaited(gap.after) || is_awaited(gap.before))) ||
         std::ranges::any_of(inputs, [&](const Input* input) { return input->may_bring(gap); });
}

std::optional<protocol::Packet> ClipSupply::first_at(Duration position) const {
  const auto found = packets().at_or_after(position);
  if (!found || file || found->number == 0) return found;
  protocol::Packet before;
  if (store.read(found->number - 1, std::span(&before, 1)) == 1) return found;
  if (cached == nullptr) return std::nullopt;

  const auto beginning = beginnings.upper_bound(position);
  const bool is_first = (beginning != beginnings.begin() && std::prev(beginning)->second == found->number) ||
                        (position < cached->end() &&
                         cached->index.first_packets[protocol::segment_at(position)] == found->number);
  return is_first ? found : std::nullopt;
}

ClipSupply::Stretch ClipSupply::between(Duration from, Duration until) const {
  Stretch stretch{.whole = first_at(from).has_value()};
  auto packet = packets().at_or_after(from);
  while (packet && packet->due < until) {
    const protocol::Packet& last = stretch.packets.emplace_back(*packet);
    packet = packets().at_or_after(last.number + 1);
    stretch.whole = stretch.whole && (last.last || (packet && packet->number == last.number + 1));
  }
  return stretch;
}

SupplyPtr Supplies::of(const std::string& clip) {
  const std::string content = content_of ? content_of(clip) : clip;
  std::weak_ptr<ClipSupply>& known = by_clip_[content];
  if (SupplyPtr supply = known.lock()) return supply;
  SupplyPtr supply(new ClipSupply(content, pool_), [this](ClipSupply* unused) {
    by_clip_.erase(unused->clip);
    delete unused;
  });
  known = supply;
  return supply;
}

}  // namespace dmcast::relay::engine
