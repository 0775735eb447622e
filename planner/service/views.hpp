#pragma once

#include <nlohmann/json_fwd.hpp>

#include "planner/coordinate/coordinator.hpp"

/// The coordinator's state as the API shows it. docs/openapi.yaml describes the fields.
namespace dmcast::planner {

/// "pending", "booked", "playing", "cut-off", "ended" or "failed".
std::string describe_state(const Coordinator& state, const Booking& booking, ClusterTime now);
nlohmann::json request_json(const Coordinator& state, const Booking& booking, const Moment& now);

nlohmann::json plan_in_force_json(const Coordinator& state, ClusterTime now);

nlohmann::json status_json(const Coordinator& state, const Moment& now);

}  // namespace dmcast::planner
