#pragma once

#include <nlohmann/json_fwd.hpp>

#include "planner/daemon/traffic.hpp"

/// The coordinator's state as the API shows it. docs/openapi.yaml describes the fields.
namespace dmcast::planner::daemon {

/// "pending", "booked", "playing", "cut-off", "ended" or "failed".
std::string describe_state(const state::Coordinator& state, const state::Booking& booking, ClusterTime now);
/// How many requests are in each of those states.
std::map<std::string, std::size_t> count_requests(const state::Coordinator& state, ClusterTime now);
nlohmann::json request_json(const state::Coordinator& state, const state::Booking& booking,
                            const state::Moment& now);

nlohmann::json plan_in_force_json(const state::Coordinator& state, ClusterTime now);

/// At one node, or at all of them.
nlohmann::json rings_json(const state::Coordinator& state, std::optional<NodeId> only, ClusterTime now);

nlohmann::json status_json(const state::Coordinator& state, const TrafficMeter& traffic,
                           const state::Moment& now);

/// The nodes' HTTP ports, in the form of Prometheus's HTTP service discovery.
nlohmann::json targets_json(const state::Coordinator& state);

}  // namespace dmcast::planner::daemon
