#pragma once

#include <string>

#include "planner/model/problem.hpp"

/// Made-up audiences and networks for benchmarks and tests. The same seed gives the same result.
namespace dmcast::bench {

/// Poisson arrivals for clips of Zipf popularity.
struct Workload {
  std::size_t clips = 50;
  Duration clip_length = 1h;
  /// The k-th clip is asked for in proportion to 1 / k^exponent.
  double zipf_exponent = 1;
  double arrivals_an_hour = 200;
  Duration period = 12h;
  std::uint64_t seed = 1;
};

/// In the order of their starts, each at one of `relays` with equal odds.
std::vector<planner::Request> generate_requests(const Workload& workload,
                                                const std::vector<planner::NodeId>& relays);

/// The workload at one relay, node 1, which has no limits yet.
planner::Problem one_relay_problem(const Workload& workload);

/// The workload at the leaves of a tree under one top relay, with up to `fan_out` children to a relay.
/// Each link has a stream for each clip, and `link_share` of the rest that unicast would need.
planner::Problem tree_problem(const Workload& workload, std::size_t relays, std::size_t fan_out,
                              double link_share);

/// As a topology file.
std::string to_yaml(const planner::Problem& problem);

}  // namespace dmcast::bench
