#include "planner/offline/mip/snapshot.hpp"

#include <algorithm>

#include "planner/model/timeline.hpp"

namespace dmcast::planner::offline::mip {
namespace {

/// Small branches can afford more snapshots.
constexpr std::size_t requests_in_all_snapshots = 2000;
constexpr std::size_t most_snapshots = 12;

Snapshot snapshot_at(const Network& network, const std::vector<Request>& requests, Duration instant,
                     const std::vector<Duration>& earliest) {
  Snapshot snapshot;
  for (const Request& request : requests) {
    const Clip& clip = network.clips[request.clip];
    const Interval period = link_period(clip, request.start);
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
  std::vector<std::pair<Duration, Amount>> changes;
  for (const Request& request : requests) {
    const Interval period = link_period(network.clips[request.clip], request.start);
    changes.insert(changes.end(), {{period.from, 1}, {period.until, -1}});
  }
  std::ranges::sort(changes);
  std::vector<std::pair<Amount, Duration>> crests;
  Amount served = 0;
  for (std::size_t i = 0; i + 1 < changes.size(); ++i) {
    served += changes[i].second;
    if (changes[i].second > changes[i + 1].second) crests.emplace_back(-served, changes[i].first);
  }
  std::ranges::sort(crests);
  const std::size_t wanted =
      std::clamp<std::size_t>(requests_in_all_snapshots / requests.size(), 2, most_snapshots);
  std::vector<Duration> instants;
  for (std::size_t i = 0; i < std::min(wanted, crests.size()); ++i) instants.push_back(crests[i].second);
  return instants;
}

}  // namespace

std::vector<Snapshot> busiest_snapshots(const Network& network, std::vector<Request> requests,
                                        const std::vector<Duration>& earliest) {
  std::ranges::sort(requests, {}, &Request::start);
  std::vector<Snapshot> snapshots;
  for (const Duration instant : busiest_instants(network, requests)) {
    snapshots.push_back(snapshot_at(network, requests, instant, earliest));
  }
  return snapshots;
}

std::vector<Snapshot> successive_snapshots(const Network& network, const Branch& branch,
                                           const std::vector<Duration>& earliest) {
  Duration longest{};
  for (const Request& request : branch.requests)
    longest = std::max(longest, network.clips[request.clip].length);
  std::vector<Snapshot> snapshots;
  for (auto first = branch.requests.begin(); first != branch.requests.end() && longest < forever;) {
    const Duration instant = first->start + longest - 1us;
    const auto end = std::ranges::upper_bound(branch.requests, instant, {}, &Request::start);
    snapshots.push_back(snapshot_at(network, {first, end}, instant, earliest));
    first = end;
  }
  return snapshots;
}

std::vector<Branch> branches_of(const Problem& problem) {
  const auto& nodes = problem.network.nodes;
  std::vector<Branch> branches;
  std::vector<std::size_t> branch_of(nodes.size());
  for (NodeId id = 1; id < nodes.size(); ++id) {
    branch_of[id] = nodes[id].parent == server_node ? branches.size() : branch_of[nodes[id].parent];
    if (nodes[id].parent == server_node) branches.emplace_back();
    branches[branch_of[id]].nodes.push_back(id);
  }

  for (const Request& request : problem.requests) {
    if (request.at != server_node) branches[branch_of[request.at]].requests.push_back(request);
  }
  const std::vector<Duration> earliest = earliest_starts(problem);
  std::erase_if(branches, [](const Branch& branch) { return branch.requests.empty(); });
  for (Branch& branch : branches) {
    std::ranges::sort(branch.requests, {}, &Request::start);
    branch.snapshots = busiest_snapshots(problem.network, branch.requests, earliest);
  }

  return branches;
}

}  // namespace dmcast::planner::offline::mip
