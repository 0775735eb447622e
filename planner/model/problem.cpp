#include "planner/model/problem.hpp"

#include <algorithm>
#include <set>

#include "planner/model/costs.hpp"

namespace dmcast::planner {
inline namespace model {
namespace {

Duration planned_start(const config::Request& request, const Clip& clip, WallTime run_start) {
  if (clip.live) return request.delay;
  const auto* date = std::get_if<WallTime>(&request.start);
  return date != nullptr ? *date - run_start : std::get<Duration>(request.start);
}

/// The cost functions throw for a clip whose bitrate they need and lack.
void require_bitrates(const Problem& problem) {
  std::set<std::pair<NodeId, ClipId>> seen;
  for (const Request& request : problem.requests) {
    const Clip& clip = problem.network.clips[request.clip];
    if (clip.profile) continue;
    for (NodeId id = request.at; id != server_node && seen.emplace(id, request.clip).second;) {
      const TreeNode& node = problem.network.nodes[id];
      stream_cost(node, clip);
      buffer_cost(node, clip, {});
      id = node.parent;
    }
  }
}

}  // namespace

void link_nodes(Network& network) {
  for (TreeNode& node : network.nodes) {
    node.children.clear();
    node.lead = {};
  }
  for (NodeId id = 1; id < network.nodes.size(); ++id) {
    network.nodes[network.nodes[id].parent].children.push_back(id);
  }
  for (auto node = network.nodes.rbegin(); node != network.nodes.rend(); ++node) {
    for (const NodeId child : node->children) node->lead = std::max(node->lead, network.nodes[child].lead);
    node->lead += node->latency;
  }
}

Clip make_clip(const config::Clip& given, const std::optional<protocol::ClipProfile>& profile,
               std::size_t mtu) {
  Clip clip{given.name, given.duration.value_or(forever), !given.live.empty(), profile};
  if (profile && !clip.live) clip.length = profile->length;
  if (!profile && given.bitrate) {
    clip.profile =
        protocol::ClipProfile::constant(clip.length, *given.bitrate, protocol::payload_size_for(mtu));
  }
  return clip;
}

std::vector<TreeNode> make_nodes(const config::Topology& topology) {
  Network network;
  for (const config::Node& node : topology.nodes) {
    network.nodes.push_back({.name = node.name,
                             .parent = node.parent.value_or(server_node),
                             .bandwidth = node.bandwidth,
                             .reserve = node.reserve,
                             .memory = node.memory,
                             .latency = node.latency});
  }
  link_nodes(network);
  return std::move(network.nodes);
}

Network make_network(const config::Topology& topology, const Profiles& profiles) {
  Network network{.nodes = make_nodes(topology)};
  for (ClipId id = 0; id < topology.clips.size(); ++id) {
    network.clips.push_back(
        make_clip(topology.clips[id], id < profiles.size() ? profiles[id] : std::nullopt, topology.mtu));
  }
  return network;
}

Problem make_problem(const config::Topology& topology, const Profiles& profiles, WallTime run_start) {
  Problem problem{.network = make_network(topology, profiles), .objective = topology.objective};
  problem.requests.reserve(topology.requests.size());
  for (const config::Request& request : topology.requests) {
    const Clip& clip = problem.network.clips[request.clip];
    problem.requests.push_back({request.at, request.clip, planned_start(request, clip, run_start)});
  }
  require_bitrates(problem);
  return problem;
}

}  // namespace model
}  // namespace dmcast::planner
