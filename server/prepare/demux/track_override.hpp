#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <string>

/// Some things about a track show only partway through it. The source is then read again, with an override.
namespace dmcast::server::prepare::demux {

struct TrackOverride {
  enum class Action { none, transcode, leave_out };
  Action action = Action::none;
  std::string reason;
  int channels = 0;                      ///< The most that its sound has anywhere.
  std::optional<std::size_t> continues;  ///< The track that it takes over from, as after a change of PIDs.
  bool disabled = false;

  bool operator==(const TrackOverride&) const = default;
};

/// By the track's place in the source.
using TrackOverrides = std::map<std::size_t, TrackOverride>;

/// Thrown to ask for that.
struct Retry {
  std::size_t track = 0;
  TrackOverride change;
};

/// False if the change goes no further than those in force, so that another attempt would end the same way.
inline bool adopt(TrackOverrides& overrides, const Retry& retry) {
  TrackOverride& known = overrides[retry.track];
  const TrackOverride before = known;
  if (retry.change.action > known.action) {
    known.action = retry.change.action;
    known.reason = retry.change.reason;
  }
  known.channels = std::max(known.channels, retry.change.channels);
  if (!known.continues) known.continues = retry.change.continues;
  return known != before;
}

}  // namespace dmcast::server::prepare::demux
