#pragma once

#include "common/io/metrics.hpp"
#include "common/protocol/messages.hpp"
#include "relay/resource_watch.hpp"
#include "relay/viewers/access/access_control.hpp"

namespace dmcast::relay {

/// The answer to a node's /metrics.
io::HttpResponse node_metrics(const protocol::Status& status, const viewers::access::AccessCounts& refused,
                              const Shortfalls& shortfalls, bool has_planner);

}  // namespace dmcast::relay
