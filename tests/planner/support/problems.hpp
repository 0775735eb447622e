#pragma once

#include <optional>
#include <ostream>
#include <string>

#include "planner/model/costs.hpp"
#include "planner/model/plan.hpp"

namespace dmcast::planner {

Problem problem_from(const std::string& yaml);

/// A path of relays "r1", "r2", ... with these keys, and requests for one clip at the last, in minutes.
Problem path_problem(const std::vector<std::string>& relays, const std::vector<int>& starts,
                     const std::string& clip = "", Objective objective = Objective::total_memory);

enum class Shape { chandelier, broom, tree };

/// Small enough for brute_force(): one or two endless clips, and starts in whole minutes.
Problem random_problem(std::uint64_t seed, Shape shape, Objective objective, bool memory_limits);

/// Two relays and a few requests, with clips that end, differ in rate or are live, and limits of every kind.
Problem random_real_problem(std::uint64_t seed, Objective objective);

/// The least Score::value of all plans whose buffers begin and end on whole minutes, if there is any.
std::optional<Amount> brute_force(const Problem& problem);

/// The same for any clips and limits, among the plans whose connections start with a request.
std::optional<Amount> brute_force_by_checker(const Problem& problem);

Amount value_of(const Problem& problem, const std::vector<Connection>& connections);

std::ostream& operator<<(std::ostream& out, const Connection& connection);

}  // namespace dmcast::planner
