#include "common/protocol/clip_index.hpp"

#include <algorithm>
#include <cmath>

#include "common/base/error.hpp"
#include "common/protocol/clip_info.hpp"

namespace dmcast::protocol {

ClipIndex ClipIndex::constant(Duration length, BitRate rate) {
  const double per_second = static_cast<double>(rate.per_second) / (8 * max_payload_size);
  ClipIndex index;
  for (SegmentNumber segment = 0; segment <= segment_at(length - 1us) + 1; ++segment) {
    const double seconds = to_seconds(std::min(start_of(segment), length));
    index.first_packets.push_back(static_cast<PacketNumber>(std::ceil(seconds * per_second)));
  }
  index.bytes = index.first_packets.back() * max_payload_size;
  return index;
}

std::uint64_t ClipIndex::bytes_in(SegmentNumber segment) const {
  const auto offset = [&](SegmentNumber of) { return std::min(first_packets[of] * payload_size, bytes); };
  return offset(segment + 1) - offset(segment);
}

SegmentNumber ClipIndex::segment_of(PacketNumber packet) const {
  return static_cast<SegmentNumber>(std::ranges::upper_bound(first_packets, packet) - first_packets.begin() -
                                    1);
}

bool ClipIndex::fits(const Packet& packet) const {
  if (packet.due < 0s || packet.due >= start_of(segments())) return false;
  const SegmentNumber segment = segment_at(packet.due);
  return packet.number >= first_packets[segment] && packet.number < first_packets[segment + 1] &&
         packet.payload.size() == std::min<std::uint64_t>(payload_size, bytes - packet.number * payload_size);
}

BitRate ClipIndex::wire_rate(SegmentNumber segment) const {
  return {static_cast<std::int64_t>(8 * packets_in(segment) * (payload_size + wire_overhead)) /
          (segment_length / 1s)};
}

Duration ClipIndex::keyframe_before(Duration position) const {
  return seek_point_for(seek_points, position);
}

void ClipIndex::validate() const {
  constexpr std::uint64_t most_packets_in_a_segment = 1 << 20;  // over 5 Gbit/s
  const auto disordered = [](PacketNumber a, PacketNumber b) {
    return b < a || b - a > most_packets_in_a_segment;
  };
  const bool sound =
      first_packets.size() >= 2 && first_packets.front() == 0 &&
      std::ranges::adjacent_find(first_packets, disordered) == first_packets.end() && payload_size > 0 &&
      payload_size <= max_payload_size && payload_size % ts_packet_size == 0 && bytes > 0 &&
      bytes % ts_packet_size == 0 && (bytes - 1) / payload_size + 1 == first_packets.back() &&
      std::ranges::is_sorted(seek_points) &&
      (seek_points.empty() || (seek_points.front() >= 0s && seek_points.back() < start_of(segments())));
  if (!sound) throw BadInput("a clip's index contradicts itself");
}

}  // namespace dmcast::protocol
