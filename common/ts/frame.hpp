#pragma once

#include <string>
#include <vector>

#include "common/protocol/packet.hpp"

namespace dmcast::ts {

using protocol::ByteView;
using ByteString = std::vector<std::uint8_t>;

/// What a transport stream carries in a way that ordinary players take.
enum class Codec { h264, h265, mpeg1_video, mpeg2_video, mpeg4_video, aac, aac_latm, mpeg_audio, ac3, opus };

constexpr bool is_video(Codec codec) {
  return codec < Codec::aac;
}

/// Whom a sound track is for, by the numbers of ISO/IEC 13818-1.
enum class AudioType { ordinary, clean_effects, hearing_impaired, described };

/// A transport stream marks no track as the default, so players take the first.
enum class Precedence { picture, preferred, ordinary, disabled };
inline constexpr Precedence precedences[] = {Precedence::picture, Precedence::preferred, Precedence::ordinary,
                                             Precedence::disabled};

struct TrackFormat {
  Codec codec = Codec::h264;
  int channels = 0;      ///< Only Opus needs it told.
  std::string language;  ///< ISO 639-2, or empty.
  AudioType audio_type = AudioType::ordinary;
  Precedence precedence = Precedence::ordinary;

  /// Tracks go into a program by this, and otherwise in the source's order.
  Precedence place() const { return is_video(codec) ? Precedence::picture : precedence; }
  bool operator==(const TrackFormat&) const = default;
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

}  // namespace dmcast::ts
