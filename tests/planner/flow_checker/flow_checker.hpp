#pragma once

#include "planner/online/flow_table.hpp"

namespace dmcast::test {

/// Whether a failure may have happened. Recovery may use the reserves, and leaves gaps where nothing fits.
enum class Failures { none, possible };

/// What is wrong with the flows, from now on and at all future times; empty if nothing is.
///
/// It reads only the flows' own fields and the topology's limits. It calls nothing that planner/online or
/// planner/model counts with, and uses none of their indexes, so a fault there cannot hide itself.
std::vector<std::string> check_flows(const planner::online::FlowTable& flows, ClusterTime now,
                                     Failures failures);

}  // namespace dmcast::test
