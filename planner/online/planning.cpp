#include "planner/online/planning.hpp"

#include "common/base/error.hpp"
#include "planner/online/placement.hpp"
#include "planner/online/release.hpp"

namespace dmcast::planner::online {
namespace {

/// The solver must answer soon, so only the bookings nearest in time are moved.
constexpr std::size_t most_moved = 300;
/// How far off a viewer must be, beyond its lead, when the solver begins and when its plan is taken.
constexpr Duration notice_to_solve = 1s;
constexpr Duration notice_to_move = 250ms;

/// Whether a viewer is as in the paper, with a whole clip, and so far off that no packet of it is on its way.
bool is_movable(const Tree& tree, const ViewerRequest& viewer, ClusterTime earliest) {
  return viewer.booked && viewer.from == 0s && !tree.clip(viewer.clip).live &&
         viewer.time > earliest + tree.node(server_node).lead;
}

ViewerRequest request_of(const Flow& viewer) {
  return {viewer.node, viewer.clip, viewer.start + viewer.from, viewer.from, viewer.booked};
}

/// Adds the movable viewers in a branch that are nearest to `time`.
void add_nearest(const FlowTable& flows, NodeId branch, ClusterTime time, ClusterTime now,
                 std::vector<ViewerRequest>& viewers) {
  const Tree& tree = flows.tree();
  std::set<std::pair<Duration, FlowId>> nearest;
  const auto walk = [&](auto entry, auto end) {
    for (; entry != end && entry->time > now; ++entry) {
      const Duration distance = std::chrono::abs(entry->time - time);
      if (nearest.size() == most_moved && distance >= nearest.rbegin()->first) return;
      const Flow& flow = flows[entry->id];
      if (flow.is_ring() || !is_movable(tree, request_of(flow), now + notice_to_solve)) continue;
      nearest.emplace(distance, flow.id);
      if (nearest.size() > most_moved) nearest.erase(std::prev(nearest.end()));
    }
  };
  for (std::vector<NodeId> open{branch}; !open.empty();) {
    const NodeId node = open.back();
    open.pop_back();
    open.insert(open.end(), tree.node(node).children.begin(), tree.node(node).children.end());
    const FlowSet& sent = flows.at(node).sent;
    walk(sent.after(time), sent.end());
    walk(std::reverse_iterator(sent.after(time)), std::reverse_iterator(sent.begin()));
  }
  for (const auto& [distance, id] : nearest) viewers.push_back(request_of(flows[id]));
}

/// The solver knows no detours.
bool has_usual_routes(const Subproblem& subproblem, const Tree& tree) {
  return std::ranges::all_of(
      subproblem.nodes, [&](NodeId node) { return tree.route_to(node) == Route{tree.node(node).parent}; });
}

std::vector<FlowId> viewers_of(const FlowTable& flows, const Subproblem& subproblem) {
  std::set<std::tuple<NodeId, ClusterTime, ClipId>> wanted;
  for (const Request& request : subproblem.problem.requests)
    wanted.emplace(subproblem.nodes[request.at], subproblem.origin + request.start,
                   subproblem.clips[request.clip]);
  std::vector<FlowId> viewers;
  for (const auto& [node, time, clip] : wanted) {
    for (const FlowId id : flows.at(node).sent.ids_between(time - 1us, time)) {
      const Flow& flow = flows[id];
      if (!flow.is_ring() && flow.booked && flow.clip == clip && flow.start == time) viewers.push_back(id);
    }
  }
  return viewers;
}

}  // namespace

Subproblem make_subproblem(const Tree& tree, const std::vector<ViewerRequest>& requests, Objective objective,
                           ClusterTime origin) {
  std::map<std::pair<std::size_t, NodeId>, NodeId> node_ids{{tree.rank(server_node), 0}};
  std::map<ClipId, ClipId> clip_ids;
  for (const ViewerRequest& request : requests) {
    clip_ids.emplace(request.clip, 0);
    for (NodeId node = request.node; node_ids.emplace(tree.rank(node), 0).second;)
      node = tree.node(node).parent;
  }
  Subproblem result{.problem = {.objective = objective}, .origin = origin};
  Network& network = result.problem.network;
  for (auto& [rank, own_id] : node_ids) {
    own_id = result.nodes.size();
    const NodeId id = result.nodes.emplace_back(rank.second);
    TreeNode& node = network.nodes.emplace_back(tree.node(id));
    node.children.clear();
    node.parent = node_ids.at(tree.rank(node.parent));
    if (id != server_node) network.nodes[node.parent].children.push_back(own_id);
    // The clip that it is counted in may not be among these.
    if (reserves_heaviest_streams(node))
      node.reserve = BitRate{link_limit(node) - tree.booked_limit(link_into(id))};
  }
  for (auto& [id, own_id] : clip_ids) {
    own_id = result.clips.size();
    result.clips.push_back(id);
    network.clips.push_back(tree.clip(id));
  }
  for (const ViewerRequest& request : requests) {
    const ClusterTime start = request.time - request.from;
    result.problem.requests.push_back(
        {node_ids.at(tree.rank(request.node)), clip_ids.at(request.clip),
         tree.clip(request.clip).live ? start.time_since_epoch() : start - origin});
  }
  return result;
}

bool is_current(const Subproblem& subproblem, const Tree& tree) {
  const Network& network = subproblem.problem.network;
  for (NodeId own = 0; own < subproblem.nodes.size(); ++own) {
    const NodeId id = subproblem.nodes[own];
    if (id >= tree.size() || tree.node(id).name != network.nodes[own].name ||
        tree.node(id).parent != subproblem.nodes[network.nodes[own].parent])
      return false;
  }
  for (ClipId own = 0; own < subproblem.clips.size(); ++own) {
    const ClipId id = subproblem.clips[own];
    if (id >= tree.clip_count() || tree.clip(id) != network.clips[own]) return false;
  }
  return true;
}

std::vector<FlowId> adopt_plan(FlowTable& flows, const Subproblem& solved, const std::vector<FlowId>& viewers,
                               ClusterTime now) {
  const Tree& tree = flows.tree();
  std::map<std::pair<NodeId, ClipId>, std::multimap<ClusterTime, FlowId>> rings;
  const auto feed = [&](Flow& flow) {
    if (flow.route->source == server_node) return;
    const auto& candidates = rings[{flow.route->source, flow.clip}];
    for (auto entry = candidates.upper_bound(flow.start); entry != candidates.begin();) {
      const Flow& ring = flows[(--entry)->second];
      if (flow.start - ring.start > ring.buffer) continue;
      flow.from = flow.held_from = std::max(flow.from, ring.from);  // a live ring has to fill first
      flow.legs = {{ring.id, flow.from, flow.until}};
      return;
    }
    throw Failure("the plan has no buffer at {} for one of its own streams",
                  tree.node(flow.route->source).name);
  };
  std::vector<Connection> plan = solved.plan.connections;
  std::ranges::stable_sort(plan, {}, &Connection::node);  // parents first
  std::vector<FlowId> connections;
  for (const Connection& connection : plan) {
    const NodeId node = solved.nodes[connection.node];
    const ClipId clip_id = solved.clips[connection.clip];
    const Clip& clip = tree.clip(clip_id);
    const ClusterTime start = clip.live ? ClusterTime(connection.start) : solved.origin + connection.start;
    const Duration from = clip.live ? now - start : 0s;
    Flow flow{.kind = Flow::Kind::connection,
              .node = node,
              .clip = clip_id,
              .start = start,
              .from = from,
              .until = clip.live ? forever : clip.length,
              .booked = true,
              .route = Route{tree.node(node).parent},
              .buffer = connection.buffer,
              .held_from = from};
    feed(flow);
    connections.push_back(flows.add(std::move(flow)));
    rings[{node, clip_id}].emplace(start, connections.back());
  }
  for (const FlowId id : viewers) flows.edit(id, feed);
  return connections;
}

std::vector<Subproblem> prepare_replanning(const FlowTable& flows, const std::vector<ViewerRequest>& misfits,
                                           Objective objective, ClusterTime now) {
  const Tree& tree = flows.tree();
  std::map<NodeId, std::vector<ViewerRequest>> by_branch;
  for (const ViewerRequest& misfit : misfits) {
    if (is_movable(tree, misfit, now + notice_to_solve))
      by_branch[tree.branch_of(misfit.node)].push_back(misfit);
  }
  std::vector<Subproblem> subproblems;
  for (auto& [branch, viewers] : by_branch) {
    add_nearest(flows, branch, viewers[viewers.size() / 2].time, now, viewers);
    Subproblem subproblem = make_subproblem(tree, viewers, objective, now);
    if (has_usual_routes(subproblem, tree)) subproblems.push_back(std::move(subproblem));
  }
  return subproblems;
}

bool includes(const Subproblem& subproblem, const ViewerRequest& request) {
  return request.booked && request.from == 0s &&
         std::ranges::any_of(subproblem.problem.requests, [&](const Request& planned) {
           return subproblem.origin + planned.start == request.time &&
                  subproblem.nodes[planned.at] == request.node &&
                  subproblem.clips[planned.clip] == request.clip;
         });
}

bool adopt_replanning(FlowTable& flows, const Subproblem& solved, ClusterTime now) {
  const Tree& tree = flows.tree();
  if (!solved.plan.found() || !is_current(solved, tree) || !has_usual_routes(solved, tree)) return false;
  const std::vector<FlowId> viewers = viewers_of(flows, solved);
  const auto can_move = [&](FlowId id) {
    return is_movable(tree, request_of(flows[id]), now + notice_to_move);
  };
  if (!std::ranges::all_of(viewers, can_move)) return false;

  FlowTable::Attempt attempt(flows);
  for (const FlowId id : viewers) keep_legs(flows, id, empty_interval, now);
  const std::vector<FlowId> connections = adopt_plan(flows, solved, viewers, now);
  for (const FlowId id : connections) {
    if (flows.has(id)) fit_to_readers(flows, id, now);
  }
  Placement placement(flows, now);
  return attempt.keep_if(std::ranges::all_of(connections, [&](FlowId id) {
    return !flows.has(id) || (!link_shortage(flows, flows[id], now, true) && placement.make_room(id));
  }));
}

}  // namespace dmcast::planner::online
