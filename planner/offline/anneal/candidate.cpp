#include "planner/offline/anneal/candidate.hpp"

namespace dmcast::planner::offline::anneal {

Candidate assess(const Problem& problem, std::vector<Connection> connections) {
  const std::vector<Usage> usage = measure_usage(problem.network, connections);
  Candidate candidate{.connections = std::move(connections), .score = score_of(problem.objective, usage)};
  for (NodeId id = 1; id < usage.size(); ++id) {
    const TreeNode& node = problem.network.nodes[id];
    candidate.overload += overload_of(usage[id].link, booked_link_limit(problem.network, node)) +
                          overload_of(usage[id].memory, memory_limit(node));
  }
  return candidate;
}

}  // namespace dmcast::planner::offline::anneal
