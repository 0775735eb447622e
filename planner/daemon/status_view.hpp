#pragma once

#include "planner/daemon/listing.hpp"
#include "planner/daemon/planner.hpp"

/// Nodes and clips as the API shows them. docs/openapi.yaml describes the fields.
namespace dmcast::planner::daemon {

/// Each throws BadInput for a query that is at fault.
Listing list_status(const Planner& planner, const Url& url);
Listing list_nodes(const Planner& planner, const Url& url);
Listing list_clips(const Planner& planner, const Url& url);

/// The nodes' HTTP ports, in the form of Prometheus's HTTP service discovery.
nlohmann::json targets_json(const state::State& state);

}  // namespace dmcast::planner::daemon
