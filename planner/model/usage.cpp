#include "planner/model/usage.hpp"

#include <algorithm>
#include <map>

namespace dmcast::planner {
inline namespace model {

void Peak::add(Interval period, Amount amount) {
  if (amount == 0) return;
  changes_.emplace_back(period.from, amount);
  if (period.until < forever) changes_.emplace_back(period.until, -amount);
}

Amount Peak::highest() {
  std::ranges::sort(changes_);  // at one instant, what ends comes before what begins
  Amount level = 0;
  Amount peak = 0;
  for (const auto& [time, change] : changes_) peak = std::max(peak, level += change);
  return peak;
}

std::vector<Usage> measure_usage(const Network& network, const std::vector<Connection>& connections) {
  std::vector<std::vector<const Connection*>> into(network.nodes.size());
  for (const Connection& connection : connections) into[connection.node].push_back(&connection);
  std::vector<Usage> usage;
  for (NodeId id = 0; id < into.size(); ++id) {
    const TreeNode& node = network.nodes[id];
    std::map<ClipId, Amount> stream_costs;
    Peak streams, video, link, memory;
    for (const Connection* c : into[id]) {
      const Clip& clip = network.clips[c->clip];
      if (!stream_costs.contains(c->clip)) stream_costs[c->clip] = stream_cost(node, clip);
      streams.add(link_period(clip, c->start), 1);
      link.add(link_period(clip, c->start), stream_costs[c->clip]);
      video.add(buffer_period(clip, c->start, c->buffer), std::min(c->buffer, clip.length).count());
      memory.add(memory_period(node, clip, c->start, c->buffer), buffer_cost(node, clip, c->buffer));
    }
    usage.push_back(
        {into[id].size(), streams.highest(), Duration{video.highest()}, link.highest(), memory.highest()});
  }
  return usage;
}

Score score_of(Objective objective, const std::vector<Usage>& usage) {
  Amount connections = 0;
  Amount total = 0;
  Amount most = 0;
  for (const Usage& relay : usage) {
    connections += static_cast<Amount>(relay.connections);
    total += relay.video.count();
    most = std::max(most, relay.video.count());
  }
  if (objective == Objective::traffic) return {connections, total, total};
  return {objective == Objective::max_memory ? most : total, connections, total};
}

double plan_value(Objective objective, double amount) {
  return objective == Objective::traffic ? amount : amount / 1e6;
}

}  // namespace model
}  // namespace dmcast::planner
