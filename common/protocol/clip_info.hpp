#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

#include "common/protocol/clip_profile.hpp"

namespace dmcast::protocol {

/// What the server tells the planner about a prepared clip.
struct ClipInfo {
  ClipProfile profile;
  /// SHA-256 of all payloads in order, which is that of a whole recording.
  std::string digest;
  /// The due times of random-access packets, rising from 0 and at least half a second apart.
  std::vector<Duration> seek_points;

  bool operator==(const ClipInfo&) const = default;
};

/// A frame is sent ahead of its time, and a clip's first packet is due at 0. So a frame's packets are due
/// between its time in the film and this much later.
inline constexpr Duration latest_due = 400ms;

/// The seek point of the last keyframe that may be shown at or before `position`.
Duration seek_point_for(const std::vector<Duration>& seek_points, Duration position);

void to_json(nlohmann::json& json, const ClipInfo& info);
/// Throws BadInput or a JSON exception for anything that to_json would not write.
void from_json(const nlohmann::json& json, ClipInfo& info);

}  // namespace dmcast::protocol
