#pragma once

#include "planner/schedule/admission.hpp"

namespace dmcast::planner {

/// For a booking that does not fit beside the others as they were placed one by one: plans it afresh together
/// with the bookings that have not begun. Nothing changes unless that plan also fits around all that is
/// running.
std::optional<FlowId> admit_by_replanning(Ledger& ledger, const Demand& demand, Objective objective,
                                          Duration time_limit, ClusterTime now);

}  // namespace dmcast::planner
