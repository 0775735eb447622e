#pragma once

#include <nlohmann/json_fwd.hpp>

#include "planner/state/state.hpp"

namespace dmcast::planner::daemon {

/// A clip as the API lists it.
nlohmann::json clip_json(const state::State& state, ClipId id);

}  // namespace dmcast::planner::daemon
