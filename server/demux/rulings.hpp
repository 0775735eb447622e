#pragma once

#include <map>
#include <string>
#include <utility>

/// Some faults of a track show only partway through it. The source is then read again, under a ruling.
namespace dmcast::server {

struct Ruling {
  enum class Action { transcode, leave_out, give_up };
  Action action = Action::transcode;
  std::string reason;
};
inline constexpr const char* unknown_picture_order = "the file does not say when its B-frames are shown";

/// By the track's place among those that the source announces.
using Rulings = std::map<std::size_t, Ruling>;

/// Thrown out of Pipeline::wait to ask for that.
struct Retry {
  std::size_t track = 0;
  Ruling ruling;
};

/// False if the ruling goes no further than one in force, so that another attempt would end the same way.
inline bool adopt(Rulings& rulings, const Retry& retry) {
  const auto [ruling, added] = rulings.emplace(retry.track, retry.ruling);
  return added || std::exchange(ruling->second, retry.ruling).action < retry.ruling.action;
}

}  // namespace dmcast::server
