#pragma once

#include <vector>

#include "common/protocol/clip_index.hpp"
#include "common/protocol/clip_info.hpp"

namespace dmcast::test {

/// Payloads repeat after so many packets: a prime, so that no wrap of a counter hides a mix-up.
inline constexpr std::size_t payload_period = 65'521;

/// The payload of a packet of a made-up clip: one TS packet that tells it from its neighbours, and from the
/// same packet of another variant. Live clips are variant 0.
protocol::ByteView payload_of(protocol::PacketNumber number, std::size_t variant = 0);

/// A stored clip whose keyframes are so far apart, in turn.
class MadeUpClip final : public protocol::ClipFile {
 public:
  /// With `swing` above 1, the second half is that many times as dense as the first.
  MadeUpClip(Duration length, Duration interval, int swing = 1, std::size_t edition = 0,
             const std::vector<Duration>& keyframe_gaps = {2s});

  const std::size_t variant;

  const protocol::ClipInfo& info() const { return info_; }

  std::optional<protocol::ClipIndex> index() const override;
  std::size_t read(protocol::PacketNumber first, std::span<protocol::Packet> out) const override;
  std::optional<protocol::Packet> at_or_after(protocol::PacketNumber number) const override;
  std::optional<protocol::Packet> at_or_after(Duration position) const override;

 private:
  std::vector<protocol::Packet> packets_;
  protocol::ClipInfo info_;
};

}  // namespace dmcast::test
