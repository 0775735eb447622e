#include "bench/planner/workload/workload.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "common/base/error.hpp"
#include "config/values.hpp"
#include "planner/model/random.hpp"
#include "planner/model/usage.hpp"

namespace dmcast::bench {

using planner::NodeId;
using planner::Problem;

std::vector<planner::Request> generate_requests(const Workload& workload, const std::vector<NodeId>& relays) {
  std::vector<double> cumulative;
  double sum = 0;
  for (std::size_t rank = 1; rank <= workload.clips; ++rank) {
    cumulative.push_back(sum += std::pow(static_cast<double>(rank), -workload.zipf_exponent));
  }
  planner::Random random(workload.seed);
  const auto next_gap = [&] { return -std::log(1 - random.fraction()) * 3600 / workload.arrivals_an_hour; };
  std::vector<planner::Request> requests;
  for (Duration time = from_seconds(next_gap()); time < workload.period; time += from_seconds(next_gap())) {
    const auto clip = std::ranges::lower_bound(cumulative, random.fraction() * sum) - cumulative.begin();
    requests.push_back({relays[random.below(relays.size())], static_cast<planner::ClipId>(clip),
                        std::chrono::floor<std::chrono::milliseconds>(time)});
  }
  return requests;
}

Problem one_relay_problem(const Workload& workload) {
  Problem problem = tree_problem(workload, 1, 1, 1);
  problem.network.nodes[1].bandwidth.reset();
  return problem;
}

Problem tree_problem(const Workload& workload, std::size_t relays, std::size_t fan_out, double link_share) {
  Problem problem;
  auto& [nodes, clips] = problem.network;
  for (std::size_t i = 1; i <= workload.clips; ++i)
    clips.push_back({fmt::format("clip{}", i), workload.clip_length});
  nodes.push_back({.name = "origin"});
  for (NodeId id = 1; id <= relays; ++id)
    nodes.push_back({fmt::format("r{}", id), id == 1 ? 0 : (id - 2) / fan_out + 1});
  planner::link_nodes(problem.network);
  std::vector<NodeId> leaves;
  for (NodeId id = 1; id <= relays; ++id) {
    if (nodes[id].children.empty()) leaves.push_back(id);
  }
  problem.requests = generate_requests(workload, leaves);

  std::vector<planner::Peak> unicast(nodes.size()), firsts(nodes.size());
  std::set<std::pair<NodeId, planner::ClipId>> seen;
  for (const planner::Request& request : problem.requests) {
    const planner::Interval period = planner::link_period(clips[request.clip], request.start);
    for (NodeId id = request.at; id != planner::server_node; id = nodes[id].parent) {
      unicast[id].add(period, 1);
      if (seen.emplace(id, request.clip).second) firsts[id].add(period, 1);
    }
  }
  for (NodeId id = 1; id <= relays; ++id) {
    const planner::Amount least = firsts[id].highest();
    const auto rest = static_cast<double>(unicast[id].highest() - least);
    nodes[id].bandwidth = config::Streams{least + std::llround(link_share * rest)};
  }
  return problem;
}

std::string to_yaml(const Problem& problem) {
  const auto& [nodes, clips] = problem.network;
  std::string yaml = fmt::format("version: 1\nobjective: {}\nclips:\n", config::to_string(problem.objective));
  for (const planner::Clip& clip : clips) {
    yaml += fmt::format("  {}: {{{}}}\n", clip.name,
                        clip.length < forever ? "duration: " + to_string(clip.length) : "");
  }
  yaml += fmt::format("nodes:\n  {}: {{role: server}}\n", nodes[planner::server_node].name);
  for (NodeId id = 1; id < nodes.size(); ++id) {
    const planner::TreeNode& node = nodes[id];
    yaml += fmt::format("  {}: {{parent: {}", node.name, nodes[node.parent].name);
    if (node.bandwidth)
      yaml += ", bandwidth: " + planner::describe_link_amount(node, planner::link_limit(node));
    if (node.memory)
      yaml += ", memory: " + planner::describe_memory_amount(node, planner::memory_limit(node));
    yaml += "}\n";
  }
  yaml += "requests:\n";
  for (const planner::Request& request : problem.requests) {
    yaml += fmt::format("  - {{at: {}, clip: {}, start: {:.3f}s}}\n", nodes[request.at].name,
                        clips[request.clip].name, to_seconds(request.start));
  }
  return yaml;
}

}  // namespace dmcast::bench
