#pragma once

#include "planner/state/admission.hpp"

/// What the planner makes of the server's news of clips.
namespace dmcast::planner::state {

/// Returns the misfits among the bookings that were waiting for the clip.
std::vector<Misfit> note_clip(State& state, const protocol::ClipReport& report, ClusterTime now);

/// Removes the clips that have left the library, once no request names them.
void forget_gone_clips(State& state);

}  // namespace dmcast::planner::state
