#include "planner/state/latency.hpp"

#include "common/base/log.hpp"

namespace dmcast::planner::state {

Duration latency_for(Duration round_trip) {
  constexpr Duration step = 100ms;
  return std::clamp<Duration>((4 * round_trip + step - 1us) / step * step, config::default_latency, 10s);
}

void follow_round_trip(State& state, NodeId relay, Duration round_trip, ClusterTime now) {
  const Duration present = state.tree().node(relay).latency;
  const Duration wanted = latency_for(round_trip);
  // A change moves the streams of a whole branch, so a round trip that wavers is not followed.
  const bool near_enough = 4 * wanted <= 5 * present && 2 * wanted > present;
  if (state.nodes.given(relay).latency_given || round_trip <= 0s || near_enough ||
      now < state.nodes.health(relay).latency_tried_at + 1min)
    return;

  online::Tree tree = state.tree();
  tree.set_latencies({{relay, wanted}});
  online::Tree before = state.flows.set_tree(std::move(tree));
  if (find_excess(state.flows, now)) {
    state.flows.set_tree(std::move(before));
    return state.nodes.note_latency_tried(relay, now);
  }
  log::info("the link into {} has a round trip of {}, so its latency is now {}", state.nodes[relay].name,
            to_string(std::chrono::round<std::chrono::milliseconds>(round_trip)), to_string(wanted));
  state.nodes.set_latency(relay, wanted);
  // Each store of the branch is told how early to fetch.
  for (std::vector open{state.tree().branch_of(relay)}; !open.empty();) {
    const std::vector<NodeId>& children = state.tree().node(open.back()).children;
    state.notices.try_emplace(open.back());
    open.pop_back();
    open.insert(open.end(), children.begin(), children.end());
  }
}

std::map<NodeId, Duration> measured_latencies(const Nodes& nodes) {
  std::map<NodeId, Duration> latencies;
  for (NodeId id = 1; id < nodes.size(); ++id) {
    if (nodes[id].latency > 0s && !nodes.given(id).latency_given) latencies[id] = nodes[id].latency;
  }
  return latencies;
}

}  // namespace dmcast::planner::state
