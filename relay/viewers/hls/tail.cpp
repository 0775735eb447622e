#include "relay/viewers/hls/tail.hpp"

namespace dmcast::relay::viewers::hls {

using protocol::Packet;
using protocol::packets_per_block;

std::optional<Packet> keyframe_at(const protocol::PacketSource& packets, Duration position) {
  auto packet = packets.at_or_after(position);
  while (packet && packet->due == position && !packet->random_access)
    packet = packets.at_or_after(packet->number + 1);
  return packet && packet->due == position ? packet : std::nullopt;
}

void Tail::cover(Duration from, Duration until) {
  const store::PacketStore& packets = supply_->store;
  // Without room it gives back more than a call adds, and so is soon gone.
  for (int owed = host_.has_spare_memory() ? 0 : 4;
       !blocks_.empty() && (owed-- > 0 || blocks_.first_ends() < from);)
    blocks_.release_first();
  if (from > until) return;
  auto packet = packets.at_or_after(covered_until_ * packets_per_block);
  if (packet && packet->due < from) packet = packets.at_or_after(from);
  for (; packet && packet->due <= until; packet = packets.at_or_after(covered_until_ * packets_per_block)) {
    blocks_.put(*packet);
    covered_until_ = packet->number / packets_per_block + 1;
  }
}

void Tail::backfill(const std::string& key, Duration from, Duration until) {
  const auto on_packet = [weak = std::weak_ptr(self_)](const Packet& packet) {
    const auto self = weak.lock();
    if (self && (*self)->host_.has_spare_memory()) (*self)->blocks_.put(packet);
  };
  const auto on_ended = [weak = std::weak_ptr(self_)](bool /*answered*/) {
    if (const auto self = weak.lock()) --(*self)->backfills_;
  };
  for (; from < until; from += protocol::Backfill::longest) {
    ++backfills_;
    host_.backfill({.clip = key, .from = from, .until = std::min(until, from + protocol::Backfill::longest)},
                   {on_packet, on_ended});
  }
}

Duration Tail::stored_until(Duration position, Duration limit) const {
  if (supply_->file) return limit;
  const store::CachedClip* clip = supply_->cached;
  while (clip != nullptr && position < limit) {
    if (position >= clip->end()) return limit;
    if (!clip->has(protocol::segment_at(position))) break;
    position = protocol::start_of(protocol::segment_at(position) + 1);
  }
  return std::min(position, limit);
}

Duration Tail::held_until(const Packet& first, Duration limit) const {
  std::array<Packet, packets_per_block> packets;
  Packet last = first;
  while (!last.last && stored_until(last.due, limit) < limit) {
    const std::size_t count = supply_->packets().read(last.number + 1, packets);
    if (count == 0) return stored_until(last.due, limit);
    last = packets[count - 1];
  }
  return limit;
}

Duration Tail::held_until(Duration position, Duration limit) const {
  const auto first = keyframe_at(supply_->packets(), position);
  return first ? held_until(*first, limit) : stored_until(position, limit);
}

}  // namespace dmcast::relay::viewers::hls
