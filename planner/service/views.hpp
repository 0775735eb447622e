#pragma once

#include <nlohmann/json_fwd.hpp>

#include "planner/service/traffic.hpp"

/// The coordinator's state as the API shows it. docs/openapi.yaml describes the fields.
namespace dmcast::planner {

/// "pending", "booked", "playing", "cut-off", "ended" or "failed".
std::string describe_state(const Coordinator& state, const Booking& booking, ClusterTime now);
/// How many requests are in each of those states.
std::map<std::string, std::size_t> count_requests(const Coordinator& state, ClusterTime now);
nlohmann::json request_json(const Coordinator& state, const Booking& booking, const Moment& now);

nlohmann::json plan_in_force_json(const Coordinator& state, ClusterTime now);

/// At one node, or at all of them.
nlohmann::json rings_json(const Coordinator& state, std::optional<NodeId> only, ClusterTime now);

nlohmann::json status_json(const Coordinator& state, const TrafficMeter& traffic, const Moment& now);

/// The nodes' HTTP ports, in the form of Prometheus's HTTP service discovery.
nlohmann::json targets_json(const Coordinator& state);

}  // namespace dmcast::planner
