#include "planner/coordinate/replan.hpp"

#include "planner/schedule/recovery.hpp"
#include "planner/schedule/release.hpp"
#include "planner/solve/solve.hpp"

namespace dmcast::planner {
namespace {

/// The solver must answer at once, so only the bookings nearest in time are moved.
constexpr std::size_t most_moved = 300;

/// The server's children share nothing, so each one's subtree is a problem of its own.
NodeId branch_of(const Tree& tree, NodeId node) {
  while (tree.node(node).parent != server_node) node = tree.node(node).parent;
  return node;
}

/// Whether a viewer is as in the paper, with a whole clip, and so far off that no packet of it is on its way.
bool is_movable(const Tree& tree, const Flow& flow, ClusterTime now) {
  return flow.kind == Flow::Kind::viewer && flow.booked && flow.from == 0s && !tree.clip(flow.clip).live &&
         flow.start > now + tree.node(server_node).lead + 1s;
}

bool leaves_the_reserves(const Ledger& ledger, ClusterTime from) {
  for (LinkId link = 1; link < ledger.tree.size(); ++link) {
    if (link_peak(ledger, link, {from.time_since_epoch(), forever}, true) > ledger.tree.booked_limit(link))
      return false;
  }
  return true;
}

}  // namespace

std::optional<FlowId> admit_by_replanning(Ledger& ledger, const Demand& demand, Objective objective,
                                          Duration time_limit, ClusterTime now) {
  const Tree& tree = ledger.tree;
  for (NodeId node = 1; node < tree.size(); ++node) {
    if (tree.route_to(node) != Route{tree.node(node).parent})
      return std::nullopt;  // the solver knows no detours
  }
  Ledger::Attempt attempt(ledger);
  const FlowId newcomer = add_viewer(ledger, demand, now);
  if (!is_movable(tree, ledger[newcomer], now)) return std::nullopt;

  std::vector<FlowId> viewers;
  const NodeId branch = branch_of(tree, demand.node);
  for (const auto& [id, flow] : ledger.flows()) {
    if (is_movable(tree, flow, now) && branch_of(tree, flow.node) == branch) viewers.push_back(id);
  }
  std::ranges::sort(viewers, {}, [&](FlowId id) {
    return std::tuple(id != newcomer, std::chrono::abs(ledger[id].start - demand.time), id);
  });
  viewers.resize(std::min(viewers.size(), most_moved));

  Problem problem{.network = tree.network(), .objective = objective};
  for (const FlowId id : viewers)
    problem.requests.push_back({ledger[id].node, ledger[id].clip, ledger[id].start - now});
  const Plan plan = solve(problem, {.time_limit = time_limit, .advise = false});
  if (!plan.found()) return std::nullopt;

  for (const FlowId id : viewers) keep_legs(ledger, id, {}, now);
  adopt_plan(ledger, plan.connections, now, viewers, now);
  return attempt.keep_if(leaves_the_reserves(ledger, now) && !find_excess(ledger, now))
             ? std::optional(newcomer)
             : std::nullopt;
}

}  // namespace dmcast::planner
