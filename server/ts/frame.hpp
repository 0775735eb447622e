#pragma once

#include <string>
#include <vector>

#include "common/protocol/packet.hpp"

namespace dmcast::server::ts {

using protocol::ByteView;
using ByteString = std::vector<std::uint8_t>;

/// What a transport stream carries in a way that ordinary players take.
enum class Codec { h264, h265, mpeg1_video, mpeg2_video, mpeg4_video, aac, aac_latm, mpeg_audio, ac3, opus };

constexpr bool is_video(Codec codec) {
  return codec < Codec::aac;
}

struct TrackFormat {
  Codec codec = Codec::h264;
  int channels = 0;      ///< Only Opus needs it told.
  std::string language;  ///< ISO 639-2, or empty.
};

/// How a picture is turned to show it: first mirrored left to right if so, then turned clockwise.
struct Orientation {
  bool mirrored = false;
  int degrees = 0;

  bool is_upright() const { return !mirrored && degrees == 0; }
  bool operator==(const Orientation&) const = default;
};

/// One picture or a stretch of sound, in the form that a transport stream carries.
struct Frame {
  std::size_t track = 0;
  Duration pts{};
  Duration dts{};
  Duration length{};
  bool keyframe = false;
  ByteString data;
};

inline void append(ByteString& to, ByteView bytes) {
  to.insert(to.end(), bytes.begin(), bytes.end());
}

}  // namespace dmcast::server::ts
