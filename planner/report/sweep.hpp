#pragma once

#include "planner/offline/solve.hpp"
#include "planner/report/peaks.hpp"

namespace dmcast::planner::report {

struct SweepRow {
  std::int64_t streams = 0;  ///< That the link has for bookings.
  Plan plan;                 ///< Without its connections.
  PlannedPeak peak;          ///< Of the relay, if there is a plan.
};

struct Sweep {
  NodeId relay = 0;
  std::vector<SweepRow> rows;
};

/// Plans for a range of bandwidths into a relay, from one connection for each clip to as many streams as it
/// could use. Its own memory limit is lifted and all other limits stay. The rows share the time limit.
Sweep sweep_bandwidth(const Problem& problem, NodeId relay, offline::SolveOptions options);

std::string sweep_to_text(const Problem& problem, const Sweep& sweep);
std::string sweep_to_json(const Problem& problem, const Sweep& sweep);

}  // namespace dmcast::planner::report
