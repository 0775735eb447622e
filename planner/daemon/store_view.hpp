#pragma once

#include <nlohmann/json.hpp>

#include "planner/daemon/listing.hpp"
#include "planner/state/state.hpp"

/// The relays' stores and their audience, as the API shows them.
namespace dmcast::planner::daemon {

/// Null unless the relay has reported on its store.
nlohmann::json store_json(const state::State& state, NodeId relay);
/// The clips of which a relay has any part.
Listing list_stored_clips(const state::State& state, NodeId relay, const Url& url);
Listing list_audience(const state::State& state, const state::Moment& now);

}  // namespace dmcast::planner::daemon
