#pragma once

#include <vector>

#include "stream/clip_info.hpp"

namespace dmcast::test {

/// The payload of packet `number` in every made-up clip: one TS packet that tells its number from its
/// neighbours'.
stream::ByteView payload_of(stream::PacketNumber number);

/// A stored clip with a keyframe every two seconds.
class MadeUpClip final : public stream::PacketSource {
 public:
  /// With `swing` above 1, the second half is that many times as dense as the first.
  MadeUpClip(Duration length, Duration interval, int swing = 1);

  const stream::ClipInfo& info() const { return info_; }

  std::size_t read(stream::PacketNumber first, std::span<stream::Packet> out) const override;
  std::optional<stream::Packet> at_or_after(stream::PacketNumber number) const override;
  std::optional<stream::Packet> at_or_after(Duration position) const override;

 private:
  std::vector<stream::Packet> packets_;
  stream::ClipInfo info_;
};

}  // namespace dmcast::test
