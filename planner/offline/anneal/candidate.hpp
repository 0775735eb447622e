#pragma once

#include <tuple>

#include "planner/model/usage.hpp"

namespace dmcast::planner::offline::anneal {

/// Connections that feed every request, though they may break limits.
struct Candidate {
  std::vector<Connection> connections;
  /// The sum over broken limits of the part of the peak that is above the limit.
  double overload = 0;
  Score score;

  bool valid() const { return overload == 0; }
  bool better_than(const Candidate& other) const {
    return std::tie(overload, score) < std::tie(other.overload, other.score);
  }
};

/// A limit's share of Candidate::overload.
inline double overload_of(Amount peak, Amount limit) {
  return peak > limit ? static_cast<double>(peak - limit) / static_cast<double>(peak) : 0;
}

Candidate assess(const Problem& problem, std::vector<Connection> connections);

}  // namespace dmcast::planner::offline::anneal
