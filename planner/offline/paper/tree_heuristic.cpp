#include "planner/offline/paper/tree_heuristic.hpp"

#include "planner/model/timeline.hpp"

namespace dmcast::planner::offline::paper {

std::vector<Connection> tree_heuristic(const Problem& problem, ChandelierAlgorithm algorithm) {
  const auto& nodes = problem.network.nodes;
  const bool at_once = all_at_once(problem);
  std::vector<std::vector<HubDemand>> demands(nodes.size());
  for (const Request& request : problem.requests)
    demands[request.at].push_back({request.clip, request.start});

  std::vector<Connection> solution;
  for (NodeId hub = nodes.size(); hub-- > 1;) {
    for (const Connection& connection : algorithm({problem.network, hub, std::move(demands[hub]), at_once})) {
      demands[nodes[hub].parent].push_back({connection.clip, connection.start});
      solution.push_back(connection);
    }
  }
  return solution;
}

}  // namespace dmcast::planner::offline::paper
