#include "planner/report/peaks.hpp"

#include <map>

#include "planner/model/usage.hpp"

namespace dmcast::planner::report {

std::vector<PlannedPeak> planned_peaks(const Network& network, const std::vector<Connection>& connections) {
  struct Sized {
    Peak bytes, rate;
    std::map<ClipId, BitRate> clip_rates;
    bool known = true;
  };
  std::vector<Sized> sizes(network.nodes.size());
  for (const Connection& c : connections) {
    const TreeNode& node = network.nodes[c.node];
    const Clip& clip = network.clips[c.clip];
    Sized& sized = sizes[c.node];
    if (!clip.profile) {
      sized.known = false;
      continue;
    }
    if (!sized.clip_rates.contains(c.clip)) sized.clip_rates[c.clip] = wire_rate(node, *clip.profile);
    sized.rate.add(link_period(clip, c.start), sized.clip_rates[c.clip].per_second);
    sized.bytes.add(ring_period(node, clip, c.start, c.buffer),
                    ring_bytes(node, *clip.profile, c.buffer).count);
  }
  std::vector<PlannedPeak> peaks;
  for (const Usage& usage : measure_usage(network, connections)) {
    Sized& sized = sizes[peaks.size()];
    PlannedPeak& peak = peaks.emplace_back(PlannedPeak{usage.streams, usage.video});
    if (!sized.known) continue;
    peak.bytes = Bytes{sized.bytes.highest()};
    peak.rate = BitRate{sized.rate.highest()};
  }
  return peaks;
}

std::vector<Connection> unicast_connections(const Problem& problem) {
  std::vector<Connection> connections;
  for (const Request& request : problem.requests) {
    for (NodeId id = request.at; id != server_node; id = problem.network.nodes[id].parent) {
      connections.push_back({id, request.clip, request.start});
    }
  }
  return connections;
}

}  // namespace dmcast::planner::report
