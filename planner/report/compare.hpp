#pragma once

#include "planner/report/peaks.hpp"

namespace dmcast::planner::report {

/// One way to serve the requests.
struct Method {
  std::string name;
  /// By NodeId. Empty if it has no plan.
  std::vector<PlannedPeak> peaks;
  bool within_limits = false;
  Duration mean_wait{};
  Duration longest_wait{};
};

struct Comparison {
  /// Unicast, batching, an LRU cache, the tree heuristic and best. Batching gets the streams that best uses
  /// on each link, and the cache gets the memory that it uses on each relay.
  std::vector<Method> methods;
  Duration cache_segment{};
  Plan best;
};

Comparison compare_methods(const Problem& problem, Duration time_limit);

std::string comparison_to_text(const Problem& problem, const Comparison& comparison);
std::string comparison_to_json(const Problem& problem, const Comparison& comparison);

}  // namespace dmcast::planner::report
