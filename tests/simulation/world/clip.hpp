#pragma once

#include <vector>

#include "common/protocol/clip_info.hpp"

namespace dmcast::test {

/// The payload of packet `number` in every made-up clip: one TS packet that tells its number from its
/// neighbours'.
protocol::ByteView payload_of(protocol::PacketNumber number);

/// A stored clip with a keyframe every two seconds.
class MadeUpClip final : public protocol::PacketSource {
 public:
  /// With `swing` above 1, the second half is that many times as dense as the first.
  MadeUpClip(Duration length, Duration interval, int swing = 1);

  const protocol::ClipInfo& info() const { return info_; }

  std::size_t read(protocol::PacketNumber first, std::span<protocol::Packet> out) const override;
  std::optional<protocol::Packet> at_or_after(protocol::PacketNumber number) const override;
  std::optional<protocol::Packet> at_or_after(Duration position) const override;

 private:
  std::vector<protocol::Packet> packets_;
  protocol::ClipInfo info_;
};

}  // namespace dmcast::test
