#pragma once

#include "server/prepare/convert.hpp"
#include "server/prepare/demux/report.hpp"
#include "server/prepare/demux/track_override.hpp"
#include "server/prepare/spool.hpp"

namespace dmcast::server::prepare {

/// A file taken apart.
struct Extraction {
  std::vector<demux::TrackReport> tracks;  ///< Of all parts.
  std::map<std::size_t, Spool> spools;  ///< The picture, and each sound in the source's order; none is empty.
  Duration start{};                     ///< The timestamp that players show as time 0.
  std::size_t programs = 0;
  bool scrambled = false;  ///< Some of what was to be taken is encrypted.
  bool cut_short = false;  ///< Its structure runs on past its end.
  bool damaged = false;    ///< Parts of it made no sense, and were passed over.
  bool guessed_clock = false;

  std::optional<Duration> declared_length;  ///< where the container stores one
  std::string error;                        ///< What ended the reading early.
};

/// Each part of a file that was joined has overrides of its own, at this distance.
inline constexpr std::size_t tracks_in_a_part = 10'000;

/// Reads the file once, telling its progress from 0 to 1. Throws Retry, BadInput or Failure.
Extraction extract(const Conversion& conversion, const demux::TrackOverrides& overrides);

}  // namespace dmcast::server::prepare
