#pragma once

#include <map>
#include <string>
#include <utility>

/// Some faults of a track show only partway through it. The source is then read again, under a change.
namespace dmcast::server::prepare::demux {

struct TrackOverride {
  enum class Action { transcode, leave_out, give_up };
  Action action = Action::transcode;
  std::string reason;
};
inline constexpr const char* unknown_picture_order = "the file does not say when its B-frames are shown";

/// By the track's place among those that the source announces.
using TrackOverrides = std::map<std::size_t, TrackOverride>;

/// Thrown out of Pipeline::wait to ask for that.
struct Retry {
  std::size_t track = 0;
  TrackOverride change;
};

/// False if the change goes no further than one in force, so that another attempt would end the same way.
inline bool adopt(TrackOverrides& overrides, const Retry& retry) {
  const auto [change, added] = overrides.emplace(retry.track, retry.change);
  return added || std::exchange(change->second, retry.change).action < retry.change.action;
}

}  // namespace dmcast::server::prepare::demux
