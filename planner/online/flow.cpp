#include "planner/online/flow.hpp"

namespace dmcast::planner::online {

std::vector<Interval> gaps_of(const Flow& flow, ClusterTime now) {
  if (flow.kind == Flow::Kind::opening || (flow.route && flow.route->source == server_node)) return {};
  std::vector<Interval> gaps;
  Duration position = std::max(flow.from, flow.position(now));
  for (const Leg& leg : flow.legs) {
    if (position < leg.from) gaps.push_back({position, leg.from});
    position = std::max(position, leg.until);
  }
  if (position < flow.until) gaps.push_back({position, flow.until});
  return gaps;
}

}  // namespace dmcast::planner::online
