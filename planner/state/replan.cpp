#include "planner/state/replan.hpp"

#include "planner/offline/solve.hpp"
#include "planner/online/recovery.hpp"
#include "planner/online/release.hpp"

namespace dmcast::planner::state {
namespace {

/// The solver must answer at once, so only the bookings nearest in time are moved.
constexpr std::size_t most_moved = 300;

/// The server's children share nothing, so each one's subtree is a problem of its own.
NodeId branch_of(const online::Tree& tree, NodeId node) {
  while (tree.node(node).parent != server_node) node = tree.node(node).parent;
  return node;
}

/// Whether a viewer is as in the paper, with a whole clip, and so far off that no packet of it is on its way.
bool is_movable(const online::Tree& tree, const online::Flow& flow, ClusterTime now) {
  return flow.kind == online::Flow::Kind::viewer && flow.booked && flow.from == 0s &&
         !tree.clip(flow.clip).live && flow.start > now + tree.node(server_node).lead + 1s;
}

bool leaves_the_reserves(const online::FlowTable& flows, ClusterTime from) {
  for (online::LinkId link = 1; link < flows.tree.size(); ++link) {
    if (online::link_peak(flows, link, {from.time_since_epoch(), forever}, true) >
        flows.tree.booked_limit(link))
      return false;
  }
  return true;
}

}  // namespace

std::optional<online::FlowId> admit_by_replanning(online::FlowTable& flows,
                                                  const online::ViewerRequest& request, Objective objective,
                                                  Duration time_limit, ClusterTime now) {
  const online::Tree& tree = flows.tree;
  for (NodeId node = 1; node < tree.size(); ++node) {
    if (tree.route_to(node) != online::Route{tree.node(node).parent})
      return std::nullopt;  // the solver knows no detours
  }
  online::FlowTable::Attempt attempt(flows);
  const online::FlowId newcomer = online::add_viewer(flows, request, now);
  if (!is_movable(tree, flows[newcomer], now)) return std::nullopt;

  std::vector<online::FlowId> viewers;
  const NodeId branch = branch_of(tree, request.node);
  for (const auto& [id, flow] : flows.all()) {
    if (is_movable(tree, flow, now) && branch_of(tree, flow.node) == branch) viewers.push_back(id);
  }
  std::ranges::sort(viewers, {}, [&](online::FlowId id) {
    return std::tuple(id != newcomer, std::chrono::abs(flows[id].start - request.time), id);
  });
  viewers.resize(std::min(viewers.size(), most_moved));

  Problem problem{.network = tree.network(), .objective = objective};
  for (const online::FlowId id : viewers)
    problem.requests.push_back({flows[id].node, flows[id].clip, flows[id].start - now});
  const Plan plan = offline::solve(problem, {.time_limit = time_limit, .advise = false});
  if (!plan.found()) return std::nullopt;

  for (const online::FlowId id : viewers) online::keep_legs(flows, id, {}, now);
  online::adopt_plan(flows, plan.connections, now, viewers, now);
  return attempt.keep_if(leaves_the_reserves(flows, now) && !online::find_excess(flows, now))
             ? std::optional(newcomer)
             : std::nullopt;
}

}  // namespace dmcast::planner::state
