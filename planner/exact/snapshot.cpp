#include "planner/exact/snapshot.hpp"

#include <algorithm>

#include "planner/model/timeline.hpp"

namespace dmcast::planner {
namespace {

/// Small branches can afford more snapshots.
constexpr std::size_t requests_in_all_snapshots = 2000;
constexpr std::size_t most_snapshots = 12;

Snapshot snapshot_at(const Network& network, const std::vector<Request>& requests, Duration instant,
                     const std::vector<Duration>& earliest) {
  Snapshot snapshot;
  for (const Request& request : requests) {
    const Clip& clip = network.clips[request.clip];
    const Period period = link_period(clip, request.start);
    if (instant < period.from || instant >= period.until) {
      snapshot.whole = false;
      continue;
    }
    Snapshot::ClipTimes& times = snapshot.clips[request.clip];
    std::vector<Duration>& starts = times.requests[request.at];
    if (starts.empty() || starts.back() != request.start) starts.push_back(request.start);
    if (clip.live || instant - clip.length < earliest[request.clip]) continue;
    times.free_start = instant - clip.length;
    snapshot.whole = false;
  }
  return snapshot;
}

/// The starts after which a request ends before another starts, by falling number of requests being served.
std::vector<Duration> busiest_instants(const Network& network, const std::vector<Request>& requests) {
  Timeline served;
  for (const Request& request : requests)
    served.add(link_period(network.clips[request.clip], request.start), 1);
  std::vector<std::pair<Amount, Duration>> crests;
  const auto& steps = served.steps();
  for (std::size_t i = 0; i < steps.size(); ++i) {
    const bool rose = i == 0 || steps[i].level > steps[i - 1].level;
    const bool falls = i + 1 == steps.size() || steps[i].level > steps[i + 1].level;
    if (rose && falls) crests.emplace_back(-steps[i].level, steps[i].time);
  }
  std::ranges::sort(crests);
  const std::size_t wanted =
      std::clamp<std::size_t>(requests_in_all_snapshots / requests.size(), 2, most_snapshots);
  std::vector<Duration> instants;
  for (std::size_t i = 0; i < std::min(wanted, crests.size()); ++i) instants.push_back(crests[i].second);
  return instants;
}

}  // namespace

std::vector<Branch> branches_of(const Problem& problem) {
  const auto& nodes = problem.network.nodes;
  std::vector<Branch> branches;
  std::vector<std::size_t> branch_of(nodes.size());
  for (NodeId id = 1; id < nodes.size(); ++id) {
    branch_of[id] = nodes[id].parent == server_node ? branches.size() : branch_of[nodes[id].parent];
    if (nodes[id].parent == server_node) branches.emplace_back();
    branches[branch_of[id]].nodes.push_back(id);
  }
  std::vector<std::vector<Request>> requests(branches.size());
  for (const Request& request : problem.requests) {
    if (request.at != server_node) requests[branch_of[request.at]].push_back(request);
  }
  const std::vector<Duration> earliest = earliest_starts(problem);
  for (std::size_t i = 0; i < branches.size(); ++i) {
    if (requests[i].empty()) continue;
    std::ranges::sort(requests[i], {}, &Request::start);
    for (const Duration instant : busiest_instants(problem.network, requests[i])) {
      branches[i].snapshots.push_back(snapshot_at(problem.network, requests[i], instant, earliest));
    }
  }
  std::erase_if(branches, [](const Branch& branch) { return branch.snapshots.empty(); });
  return branches;
}

}  // namespace dmcast::planner
