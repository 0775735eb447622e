#pragma once

#include <functional>

#include "planner/model/problem.hpp"
#include "planner/replay/audience.hpp"
#include "planner/replay/result.hpp"

namespace dmcast::planner::replay {

/// A clip that states no bitrate is taken to have this, which matters only to limits in bits or bytes.
inline constexpr BitRate assumed_bitrate{4'000'000};

/// Runs an audience through the planner's own admission and the relays' own stores, in virtual time. Time 0
/// is midnight in UTC, on the first of a month. `profiles` has those of the clips that are files. Throws
/// BadInput, beginning with the audience's line, for a viewing that cannot be.
Result replay(config::Topology topology, const Profiles& profiles, const std::vector<Viewing>& audience,
              const std::function<void(double)>& on_progress = {});

}  // namespace dmcast::planner::replay
