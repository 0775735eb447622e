#include "planner/offline/mip/subtree_bound.hpp"

#include <algorithm>
#include <cmath>

#include "planner/model/timeline.hpp"

namespace dmcast::planner::offline::mip {
namespace {

/// What is known of a relay and all below it.
struct Subtree {
  std::map<ClipId, std::vector<Duration>> starts;
  Amount relays = 1;
  Amount video_limit = 0;
  Amount least_video = 0;
  Amount least_connections = 0;
};

struct Gap {
  Amount length = 0;
  Amount stream_cost = 1;

  double worth() const { return static_cast<double>(length) / static_cast<double>(stream_cost); }
};

/// The subtree as one hub: its gaps, and what one connection for each clip takes.
struct CollapsedHub {
  std::vector<Gap> gaps;
  Amount video = 0;
  Amount connections = 0;
  Amount link = 0;
  Amount memory = 0;
};

CollapsedHub collapse(const Network& network, const TreeNode& node, const Snapshot& snapshot,
                      Subtree& subtree) {
  CollapsedHub hub;
  for (auto& [clip, starts] : subtree.starts) {
    std::ranges::sort(starts);
    starts.erase(std::unique(starts.begin(), starts.end()), starts.end());
    const Amount cost = stream_cost(node, network.clips[clip]);
    const auto& free_start = snapshot.clips.at(clip).free_start;
    Duration before = free_start.value_or(starts.front());
    hub.video += (starts.back() - before).count();
    for (const Duration start : starts) {
      if (start > before) hub.gaps.push_back({(start - before).count(), cost});
      before = start;
    }
    if (free_start) continue;
    ++hub.connections;
    hub.link += cost;
    hub.memory += buffer_cost(node, network.clips[clip], {});
  }
  return hub;
}

/// With streams of different rates this is a knapsack, whose fractional filling bounds it.
Amount least_video(CollapsedHub hub, Amount link_limit) {
  std::ranges::sort(hub.gaps, std::greater{}, &Gap::worth);
  Amount cheapest = unbounded;
  for (const Gap& gap : hub.gaps) cheapest = std::min(cheapest, gap.stream_cost);
  Amount room = link_limit - hub.link;
  const bool one_rate =
      std::ranges::all_of(hub.gaps, [&](const Gap& gap) { return gap.stream_cost == cheapest; });
  if (one_rate || room < cheapest) room -= room % cheapest;
  for (const Gap& gap : hub.gaps) {
    if (gap.stream_cost > room)
      return hub.video - std::llround(std::ceil(gap.worth() * static_cast<double>(room)));
    room -= gap.stream_cost;
    hub.video -= gap.length;
  }
  return hub.video;
}

Amount least_connections(CollapsedHub hub, Amount video_limit) {
  std::ranges::sort(hub.gaps, std::greater{}, &Gap::length);
  for (auto gap = hub.gaps.begin(); hub.video > video_limit; ++gap) {
    hub.video -= gap->length;
    ++hub.connections;
  }
  return hub.connections;
}

void join(Subtree& parent, Subtree& child) {
  for (auto& [clip, starts] : child.starts) {
    parent.starts[clip].insert(parent.starts[clip].end(), starts.begin(), starts.end());
  }
  parent.relays += child.relays;
  parent.video_limit = std::min(parent.video_limit + child.video_limit, unbounded);
  parent.least_video += child.least_video;
  parent.least_connections += child.least_connections;
}

}  // namespace

Amount subtree_bound(const Problem& problem, const Snapshot& snapshot) {
  const Network& network = problem.network;
  std::map<NodeId, Subtree> subtrees;
  for (const auto& [clip, times] : snapshot.clips) {
    for (const auto& [node, starts] : times.requests) subtrees[node].starts[clip] = starts;
  }
  Amount least_maximum = 0;
  while (!subtrees.empty() && subtrees.rbegin()->first != server_node) {
    auto [id, subtree] = std::move(*subtrees.rbegin());
    subtrees.erase(id);
    const TreeNode& node = network.nodes[id];
    subtree.video_limit =
        std::min(subtree.video_limit + (limits_bytes(node) ? unbounded : memory_limit(node)), unbounded);
    const CollapsedHub hub = collapse(network, node, snapshot, subtree);
    const Amount link_limit = booked_link_limit(network, node);
    if (hub.link > link_limit || hub.memory > memory_limit(node)) return unbounded;
    subtree.least_video = std::max(subtree.least_video, least_video(hub, link_limit));
    if (subtree.least_video > subtree.video_limit) return unbounded;
    if (problem.objective == Objective::traffic)
      subtree.least_connections += least_connections(hub, subtree.video_limit);
    least_maximum = std::max(least_maximum, (subtree.least_video + subtree.relays - 1) / subtree.relays);
    join(subtrees[node.parent], subtree);
  }
  if (problem.objective == Objective::max_memory) return least_maximum;
  const Subtree& all = subtrees[server_node];
  return problem.objective == Objective::traffic ? all.least_connections : all.least_video;
}

std::vector<Amount> least_sums_of_peaks(const Problem& problem, const Deadline& deadline) {
  const Network& network = problem.network;
  const std::vector<Duration> earliest = earliest_starts(problem);
  std::vector<std::vector<Request>> requests(network.nodes.size());
  for (const Request& request : problem.requests) requests[request.at].push_back(request);
  std::vector<Amount> least(network.nodes.size());
  for (NodeId id = network.nodes.size(); id-- > 1;) {
    const TreeNode& node = network.nodes[id];
    if (!requests[id].empty() && !deadline.passed()) {
      for (const Request& request : requests[id])
        requests[node.parent].push_back({node.parent, request.clip, request.start});
      for (const Snapshot& snapshot : busiest_snapshots(network, std::move(requests[id]), earliest)) {
        Subtree subtree;
        for (const auto& [clip, times] : snapshot.clips) subtree.starts[clip] = times.requests.at(id);
        const CollapsedHub hub = collapse(network, node, snapshot, subtree);
        const Amount limit = booked_link_limit(network, node);
        least[id] = std::max(least[id], hub.link > limit ? unbounded : least_video(hub, limit));
      }
      if (node.children.empty() && !limits_bytes(node) && least[id] > memory_limit(node))
        least[id] = unbounded;
    }
    least[node.parent] = std::min(least[node.parent] + least[id], unbounded);
  }
  return least;
}

}  // namespace dmcast::planner::offline::mip
