#pragma once

#include "planner/online/admission.hpp"

namespace dmcast::planner::state {

/// For a booking that does not fit beside the others as they were placed one by one: plans it afresh together
/// with the bookings that have not begun. Nothing changes unless that plan also fits around all that is
/// running.
std::optional<online::FlowId> admit_by_replanning(online::FlowTable& flows,
                                                  const online::ViewerRequest& request, Objective objective,
                                                  Duration time_limit, ClusterTime now);

}  // namespace dmcast::planner::state
