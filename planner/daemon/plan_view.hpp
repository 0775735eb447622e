#pragma once

#include "planner/daemon/listing.hpp"
#include "planner/daemon/planner.hpp"

/// The flows as the API shows them. docs/openapi.yaml describes the fields.
namespace dmcast::planner::daemon {

/// Each throws BadInput for a query that is at fault.
Listing list_plan(const Planner& planner, const Url& url);
/// What each ring holds at this instant, and where its readers are.
Listing list_rings(const Planner& planner, const Url& url);

/// Throws BadInput if there is none.
NodeId node_named(const state::State& state, const std::string& name);

}  // namespace dmcast::planner::daemon
