#include "planner/offline/paper/broom.hpp"

#include <algorithm>

#include "common/base/error.hpp"
#include "planner/model/timeline.hpp"

namespace dmcast::planner::offline::paper {

std::vector<Amount> reduce_capacities(std::vector<Amount> capacities) {
  for (std::size_t i = capacities.size(); i-- > 1;)
    capacities[i - 1] = std::min(capacities[i - 1], capacities[i]);
  return capacities;
}

std::string broom_misfit(const Problem& problem) {
  const auto& nodes = problem.network.nodes;
  for (NodeId id = 1; id < nodes.size(); ++id) {
    if (nodes[id].children.size() > 1) {
      return fmt::format("a broom's relays form a path, but \"{}\" has {} children", nodes[id].name,
                         nodes[id].children.size());
    }
    if (limits_bit_rate(nodes[id])) {
      return fmt::format("a broom's links count streams, but the one into \"{}\" has a bit rate",
                         nodes[id].name);
    }
  }
  for (const Request& request : problem.requests) {
    if (request.at == server_node || nodes[request.at].children.empty()) continue;
    return fmt::format("a broom's requests hang from its last relay, but \"{}\" has some",
                       nodes[request.at].name);
  }
  return "";
}

std::vector<Broom> brooms_of(const Problem& problem) {
  const auto& nodes = problem.network.nodes;
  std::vector<std::vector<HubDemand>> demands(nodes.size());
  for (const Request& request : problem.requests)
    demands[request.at].push_back({request.clip, request.start});
  std::vector<Broom> brooms;
  for (const NodeId top : nodes[server_node].children) {
    Broom& broom = brooms.emplace_back(Broom{.stick = {top}});
    while (!nodes[broom.stick.back()].children.empty())
      broom.stick.push_back(nodes[broom.stick.back()].children[0]);
    for (const NodeId id : broom.stick)
      broom.capacities.push_back(booked_link_limit(problem.network, nodes[id]));
    broom.capacities = reduce_capacities(broom.capacities);
    broom.demands = std::move(demands[broom.stick.back()]);
    std::ranges::sort(broom.demands);
    broom.demands.erase(std::unique(broom.demands.begin(), broom.demands.end()), broom.demands.end());
  }
  return brooms;
}

std::vector<Connection> solve_collapsed(const Problem& problem, const Broom& broom,
                                        ChandelierAlgorithm algorithm) {
  return algorithm(
      {problem.network, broom.stick.back(), broom.demands, all_at_once(problem), broom.capacities.front()});
}

std::vector<Connection> broom_total_memory(const Problem& problem, ChandelierAlgorithm algorithm) {
  std::vector<Connection> solution;
  for (const Broom& broom : brooms_of(problem)) {
    for (const Connection& into_hub : solve_collapsed(problem, broom, algorithm)) {
      for (const NodeId id : broom.stick) {
        solution.push_back({id, into_hub.clip, into_hub.start, id == into_hub.node ? into_hub.buffer : 0s});
      }
    }
  }
  return solution;
}

}  // namespace dmcast::planner::offline::paper
