#pragma once

#include <algorithm>
#include <cstdint>

namespace dmcast::server::prepare::mp4 {

/// A time in the unit of its track, which has Track::timescale of them to a second.
using MediaTime = std::int64_t;

/// Holds a time from the file to a range in which a few of them add up without overflow.
constexpr MediaTime bounded(MediaTime time) {
  constexpr MediaTime most = MediaTime{1} << 60;
  return std::clamp(time, -most, most);
}

/// PCM is handed on about this many bytes at a time.
inline constexpr std::uint64_t pcm_stretch = 16 << 10;

/// A picture or a stretch of sound.
struct Sample {
  std::uint64_t offset = 0;
  std::uint64_t size = 0;
  MediaTime dts = 0;
  MediaTime pts = 0;
  MediaTime length = 0;
  bool sync = true;       ///< A decoder can start here.
  std::size_t entry = 0;  ///< Its place in Track::entries.

  bool operator==(const Sample&) const = default;
};

}  // namespace dmcast::server::prepare::mp4
