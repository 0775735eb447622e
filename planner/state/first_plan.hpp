#pragma once

#include "planner/state/admission.hpp"

/// The start of a run.
namespace dmcast::planner::state {

/// The requests that a run begins with, which are planned together.
struct FirstRequests {
  online::Subproblem subproblem;
  std::vector<std::string> ids;  ///< Of the problem's requests.
  ClusterTime start;             ///< Of the run.
};

/// What the run is waiting for; empty once it can be planned. Nodes are waited for only if `for_nodes`.
std::vector<std::string> awaited(const State& state, bool for_nodes, bool for_clients);

/// Whether some pending requests have dates, so that the start cannot move once they are planned.
bool has_dates(const State& state);

/// The pending requests, if the run starts at `start`.
FirstRequests first_requests(const State& state, ClusterTime start, ClusterTime now);

/// Takes their plan. The requests and clips must not have changed since first_requests() was called.
/// Returns the misfits among the requests that could not be part of the plan.
std::vector<Misfit> begin_run(State& state, const FirstRequests& first, ClusterTime now);

/// Forgets the run. Only the API's bookings that are not over remain, to be planned afresh.
void end_run(State& state);

}  // namespace dmcast::planner::state
