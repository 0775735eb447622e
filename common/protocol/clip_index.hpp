#pragma once

#include <vector>

#include "common/protocol/packet.hpp"

/// A relay keeps and fetches a stored clip in segments. Segment n has the packets that are due from
/// n * segment_length on, so that no table is needed to tell when a viewer will reach it.
namespace dmcast::protocol {

using SegmentNumber = std::uint32_t;

inline constexpr Duration segment_length = 2s;

constexpr SegmentNumber segment_at(Duration position) {
  return position > 0s ? static_cast<SegmentNumber>(position / segment_length) : 0;
}

constexpr Duration start_of(SegmentNumber segment) {
  return segment_length * segment;
}

/// Where a clip's segments and keyframes lie. A relay asks its parent for it when it first needs it.
struct ClipIndex {
  std::size_t payload_size = max_payload_size;  ///< Of every packet but the last.
  std::uint64_t bytes = 0;
  /// Of each segment, and last the number of packets in the clip.
  std::vector<PacketNumber> first_packets;
  /// As in ClipInfo.
  std::vector<Duration> seek_points;

  /// A clip whose payloads arrive evenly at `rate`.
  static ClipIndex constant(Duration length, BitRate rate);

  SegmentNumber segments() const { return static_cast<SegmentNumber>(first_packets.size() - 1); }
  std::uint64_t packets_in(SegmentNumber segment) const {
    return first_packets[segment + 1] - first_packets[segment];
  }
  std::uint64_t bytes_in(SegmentNumber segment) const;
  SegmentNumber segment_of(PacketNumber packet) const;
  /// Whether the clip can have a packet with that number, due time and size.
  bool fits(const Packet& packet) const;
  /// The rate on the wire at which a segment takes as long to send as to play.
  BitRate wire_rate(SegmentNumber segment) const;
  /// Where a player begins who asks for that position.
  Duration keyframe_before(Duration position) const;

  /// Throws BadInput if it contradicts itself.
  void validate() const;
  bool operator==(const ClipIndex&) const = default;
};

/// A prepared clip, as the server has it.
class ClipFile : public PacketSource {
 public:
  /// May wait for the disk, and may be called from any thread. Nothing if the file cannot be read.
  virtual std::optional<ClipIndex> index() const = 0;
};

}  // namespace dmcast::protocol
