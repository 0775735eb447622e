#include "tests/simulation/world/clip.hpp"

#include <algorithm>
#include <numeric>

namespace dmcast::test {

protocol::ByteView payload_of(protocol::PacketNumber number) {
  constexpr std::size_t period = 251;  // a prime, so that no wrap of a counter hides a mix-up
  static const auto bytes = [] {
    std::array<std::uint8_t, period + protocol::ts_packet_size> all{};
    std::iota(all.begin(), all.end(), 0);
    return all;
  }();
  return protocol::ByteView(bytes).subspan(number % period, protocol::ts_packet_size);
}

MadeUpClip::MadeUpClip(Duration length, Duration interval, int swing) {
  protocol::ProfileBuilder profile;
  for (Duration due{}; due < length; due += due < length / 2 ? interval : interval / swing) {
    const bool keyframe = packets_.empty() || due >= info_.seek_points.back() + 2s;
    if (keyframe) info_.seek_points.push_back(due);
    packets_.push_back({packets_.size(), due, keyframe, false, payload_of(packets_.size())});
    profile.add(due);
  }
  packets_.back().last = true;
  info_.profile = profile.finish(protocol::ts_packet_size);
  info_.digest = std::to_string(packets_.size());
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
