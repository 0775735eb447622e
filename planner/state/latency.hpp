#pragma once

#include "planner/state/state.hpp"

namespace dmcast::planner::state {

/// What a hop with that round trip needs, so that a packet can be asked for several times.
Duration latency_for(Duration round_trip);

/// Gives a relay's hop the latency that its round trip needs, unless the topology names one, or what is
/// booked and playing would then not fit.
void follow_round_trip(State& state, NodeId relay, Duration round_trip, ClusterTime now);

/// The latencies that have been found so far, of the relays for which the topology names none.
std::map<NodeId, Duration> measured_latencies(const Nodes& nodes);

}  // namespace dmcast::planner::state
