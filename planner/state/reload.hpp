#pragma once

#include "planner/state/admission.hpp"
#include "planner/state/topology_change.hpp"

namespace dmcast::planner::state {

/// A topology's new requests do not fit as they are placed one by one.
struct RequestsDoNotFit : BadInput {
  using BadInput::BadInput;

  /// With these solved, another try may succeed. Empty if it cannot.
  std::vector<online::Subproblem> replanning;
};

/// Puts a topology in force, at the planner's start or at a reload. Throws BadInput if it would displace a
/// viewer or its requests do not fit, and then nothing has changed.
void apply_topology(State& state, const TopologyChange& change, ClusterTime now, Replanning replanning = {});

/// Carries out the cancellations that were stored. Wanted once, after the first apply_topology().
/// Returns the misfits among the bookings that are pending.
std::vector<Misfit> resume_run(State& state, ClusterTime now);

}  // namespace dmcast::planner::state
