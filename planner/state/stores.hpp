#pragma once

#include "planner/state/state.hpp"

/// What the planner knows of the relays' stores, and makes of it.
namespace dmcast::planner::state {

protocol::StoreSettings store_settings_of(const State& state, NodeId relay);

/// Takes in a node's latest record and status. Its clips are taken out of the status.
void note_store(State& state, NodeId node, protocol::StoreStatus* status, ClusterTime now);

/// What the relays on the way to a node have of a clip: the clips that they have reported whole, and what the
/// node has just said of the rest.
std::vector<online::Holding> holdings_for(const State& state, NodeId node, ClipId clip,
                                          const std::vector<protocol::Holding>& said);

/// How far ahead of the plan a relay may take the streams that were planned as RTP.
Duration read_ahead_of(const State& state, NodeId relay);

/// Looks at the RTP connections that are beginning. They are fetched instead if their relay has some of the
/// clip, and read ahead if it has room that is counted in bytes.
void choose_what_to_fetch(State& state, ClusterTime now);

}  // namespace dmcast::planner::state
