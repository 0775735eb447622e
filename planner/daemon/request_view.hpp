#pragma once

#include "planner/daemon/listing.hpp"
#include "planner/daemon/planner.hpp"

/// Requests as the API shows them. docs/openapi.yaml describes the fields.
namespace dmcast::planner::daemon {

/// Null if there is no such request, or it is cancelled or not yet promised.
const state::Booking* find_listed(const state::State& state, const std::string& id);

/// "pending", "booked", "playing", "cut-off", "ended" or "failed".
std::string_view describe_state(const state::State& state, const state::Booking& booking, ClusterTime now);

struct RequestSummary {
  std::map<std::string_view, std::size_t> counts;  ///< By those states.
  std::vector<std::string> cut_off;
};
/// Looks only at those that have begun.
RequestSummary summarise_requests(const state::State& state, ClusterTime now);

std::string date_of(ClusterTime time, const state::Moment& now);
nlohmann::json request_json(const state::State& state, const state::Booking& booking,
                            const state::Moment& now);

/// Those that the query asks for. Throws BadInput.
Listing list_requests(const Planner& planner, const Url& url);

}  // namespace dmcast::planner::daemon
