#pragma once

#include <string>

#include "planner/model/plan.hpp"

namespace dmcast::planner::report {

/// As in the JSON: "optimal", "feasible", "infeasible" or "not-found".
std::string to_string(PlanStatus status);

/// A Plan's value with its unit: "3min", or "2 connections".
std::string describe_value(Objective objective, double value);

/// One line, such as "total-memory: 3min, optimal", with the gap to the lower bound if one is known.
std::string describe_result(const Problem& problem, const Plan& plan);

/// The tree, with each link's streams and each relay's buffers, and the saving over unicast.
std::string plan_to_text(const Problem& problem, const Plan& plan);

/// "1 relay" or "2 relays".
std::string count_of(std::size_t count, std::string_view noun);

}  // namespace dmcast::planner::report
