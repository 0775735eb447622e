#include "tests/simulation/world/clip.hpp"

#include <algorithm>
#include <random>

#include "common/base/crypto.hpp"

namespace dmcast::test {

protocol::ByteView payload_of(protocol::PacketNumber number, std::size_t variant) {
  static const auto bytes = [] {
    std::vector<std::uint8_t> all(payload_period + protocol::ts_packet_size);
    std::mt19937 random(1);
    std::ranges::generate(all, [&] { return static_cast<std::uint8_t>(random()); });
    return all;
  }();
  return protocol::ByteView(bytes).subspan((number + variant) % payload_period, protocol::ts_packet_size);
}

MadeUpClip::MadeUpClip(Duration length, Duration interval, int swing, std::size_t edition,
                       const std::vector<Duration>& keyframe_gaps)
    : variant(static_cast<std::size_t>(length / 1ms + interval / 1us) + edition) {
  protocol::ProfileBuilder profile;
  Digest digest;
  for (Duration due{}; due < length; due += due < length / 2 ? interval : interval / swing) {
    const bool keyframe =
        packets_.empty() || due >= info_.seek_points.back() +
                                       keyframe_gaps[(info_.seek_points.size() - 1) % keyframe_gaps.size()];
    if (keyframe) info_.seek_points.push_back(due);
    packets_.push_back({packets_.size(), due, keyframe, false, payload_of(packets_.size(), variant)});
    profile.add(due);
    digest.add(packets_.back().payload);
  }
  packets_.back().last = true;
  info_.profile = profile.finish(protocol::ts_packet_size);
  info_.digest = digest.hex();
}

std::optional<protocol::ClipIndex> MadeUpClip::index() const {
  protocol::ClipIndex index{
      protocol::ts_packet_size, packets_.size() * protocol::ts_packet_size, {}, info_.seek_points};
  for (const protocol::Packet& packet : packets_)
    index.first_packets.resize(protocol::segment_at(packet.due) + 1, packet.number);
  index.first_packets.push_back(packets_.size());
  return index;
}

std::size_t MadeUpClip::read(protocol::PacketNumber first, std::span<protocol::Packet> out) const {
  std::size_t count = 0;
  for (; count < out.size() && first + count < packets_.size(); ++count) out[count] = packets_[first + count];
  return count;
}

std::optional<protocol::Packet> MadeUpClip::at_or_after(protocol::PacketNumber number) const {
  return number < packets_.size() ? std::optional(packets_[number]) : std::nullopt;
}

std::optional<protocol::Packet> MadeUpClip::at_or_after(Duration position) const {
  const auto packet = std::ranges::lower_bound(packets_, position, {}, &protocol::Packet::due);
  return packet != packets_.end() ? std::optional(*packet) : std::nullopt;
}

}  // namespace dmcast::test
