#pragma once

#include "control/messages.hpp"
#include "io/metrics.hpp"
#include "node/viewers/gate.hpp"

namespace dmcast::node {

/// The answer to a node's /metrics.
io::HttpResponse node_metrics(const control::Status& status, const AccessCounts& refused, bool has_planner);

}  // namespace dmcast::node
