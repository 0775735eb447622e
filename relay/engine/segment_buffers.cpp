#include "relay/engine/segment_buffers.hpp"

namespace dmcast::relay::engine {

bool SegmentBuffers::put(ClipSupply& supply, const protocol::Packet& packet, ClusterTime now) {
  const Key key{&supply, protocol::segment_at(packet.due)};
  const std::vector<protocol::PacketNumber>& firsts = supply.cached->index.first_packets;
  Buffer& buffer = buffers_.try_emplace(key, supply.store, firsts[key.second]).first->second;
  const protocol::PacketNumber end = firsts[key.second + 1];
  if (buffer.missing == end) return false;

  buffer.blocks.put(packet);
  for (protocol::Packet next;
       buffer.missing < end && supply.store.read(buffer.missing, std::span(&next, 1)) == 1; ++buffer.missing)
    buffer.blocks.put(next);
  if (buffer.missing < end) {
    incomplete_[key] = now;
  } else {
    incomplete_.erase(key);
  }
  return buffer.missing == end;
}

protocol::Packet SegmentBuffers::adopt(ClipSupply& supply, protocol::Packet first, ClusterTime now) {
  const protocol::PacketNumber end = supply.cached->index.first_packets[protocol::segment_at(first.due) + 1];
  protocol::Packet last = first;
  put(supply, first, now);
  while (last.number + 1 < end && supply.store.read(last.number + 1, std::span(&last, 1)) == 1) {
    if (last.number % protocol::packets_per_block == 0) put(supply, last, now);
  }
  return last;
}

void SegmentBuffers::drop(ClipSupply& supply, store::SegmentNumber segment) {
  buffers_.erase({&supply, segment});
  incomplete_.erase({&supply, segment});
  supply.beginnings.erase(supply.beginnings.lower_bound(protocol::start_of(segment)),
                          supply.beginnings.lower_bound(protocol::start_of(segment + 1)));
}

}  // namespace dmcast::relay::engine
