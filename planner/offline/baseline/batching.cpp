#include "planner/offline/baseline/batching.hpp"

#include <algorithm>
#include <set>
#include <tuple>

#include "planner/model/usage.hpp"

namespace dmcast::planner::offline::baseline {

Batching batch_requests(const Problem& problem, Duration window) {
  std::vector<Request> requests = problem.requests;
  std::erase_if(requests, [](const Request& request) { return request.at == server_node; });
  std::ranges::sort(requests, {},
                    [](const Request& request) { return std::tuple(request.clip, request.start); });
  Batching batching;
  double waited = 0;
  for (auto first = requests.begin(); first != requests.end();) {
    const auto end = std::find_if(first, requests.end(), [&](const Request& request) {
      return request.clip != first->clip || request.start > first->start + window;
    });
    const Duration start = std::prev(end)->start;
    batching.longest_wait = std::max(batching.longest_wait, start - first->start);
    for (std::set<NodeId> reached; first != end; ++first) {
      waited += to_seconds(start - first->start);
      for (NodeId id = first->at; id != server_node && reached.insert(id).second;) {
        batching.connections.push_back({id, first->clip, start});
        id = problem.network.nodes[id].parent;
      }
    }
  }
  if (!requests.empty()) batching.mean_wait = from_seconds(waited / static_cast<double>(requests.size()));
  return batching;
}

Batching batch_to_fit(const Problem& problem, const std::vector<std::int64_t>& streams) {
  const auto fits = [&](const Batching& batching) {
    const std::vector<Usage> usage = measure_usage(problem.network, batching.connections);
    return std::ranges::equal(usage, streams, std::less_equal{}, &Usage::streams);
  };
  if (Batching at_once = batch_requests(problem, 0s); fits(at_once)) return at_once;
  Batching best = batch_requests(problem, forever);
  for (Duration too_short = 0s; best.longest_wait - too_short > best.longest_wait / 100 + 1us;) {
    const Duration window = too_short + (best.longest_wait - too_short) / 2;
    if (Batching tried = batch_requests(problem, window); fits(tried)) {
      best = std::move(tried);
    } else {
      too_short = window;
    }
  }
  return best;
}

}  // namespace dmcast::planner::offline::baseline
