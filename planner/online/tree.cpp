#include "planner/online/tree.hpp"

#include <fmt/core.h>

#include <utility>

namespace dmcast::planner::online {

Tree::Tree(Network network, Backups backups) {
  set_nodes(std::move(network.nodes), std::move(backups));
  for (Clip& clip : network.clips) set_clip(clip_count(), std::move(clip));
}

void Tree::set_nodes(std::vector<TreeNode> nodes, Backups backups) {
  nodes_ = std::move(nodes);
  backups_ = std::move(backups);
  backups_.resize(size());
  backup_links_ = nodes_;
  depths_.assign(size(), 0);
  alive_.assign(size(), true);
  routes_.assign(size(), {});
  fed_by_.assign(size(), {});
  dead_.clear();
  wanting_backup_.clear();
  auto known_rates = std::exchange(reserve_rates_, {});
  for (NodeId id = 1; id < size(); ++id) {
    const TreeNode& relay = node(id);
    backup_links_[id].bandwidth = backups_[id] ? backups_[id]->bandwidth : std::nullopt;
    backup_links_[id].reserve.reset();
    alive_[id] = !relay.name.empty();
    if (!alive_[id]) continue;
    for (NodeId above = id; above != server_node; above = node(above).parent) ++depths_[id];
    routes_[id].source = relay.parent;
    fed_by_[relay.parent].insert(id);

    if (!reserves_heaviest_streams(relay)) continue;
    reserve_rates_.insert(known_rates.extract(relay.latency));
    const auto [rates, fresh] = reserve_rates_.try_emplace(relay.latency, Rates{relay});
    for (ClipId clip_id = 0; fresh && clip_id < clip_count(); ++clip_id) {
      if (clip(clip_id).profile) rates->second.of_clips.insert(stream_cost(relay, clip(clip_id)));
    }
  }
}

void Tree::set_latencies(const std::map<NodeId, Duration>& latencies) {
  std::vector<TreeNode> nodes = nodes_;
  for (const auto& [id, latency] : latencies) {
    nodes[id].latency = latency;
    for (NodeId above = id;; above = nodes[above].parent) {
      Duration below{};
      for (const NodeId child : nodes[above].children) below = std::max(below, nodes[child].lead);
      nodes[above].lead = below + nodes[above].latency;
      if (above == server_node) break;
    }
  }
  const std::set<NodeId> dead = dead_;
  set_nodes(std::move(nodes), backups_);
  for (const NodeId id : dead) set_alive(id, false);
}

NodeId Tree::branch_of(NodeId id) const {
  while (node(id).parent != server_node) id = node(id).parent;
  return id;
}

void Tree::set_clip(ClipId id, Clip given) {
  if (id >= clip_count()) clips_.resize(id + 1, std::make_shared<const Clip>());
  for (auto& [latency, rates] : reserve_rates_) {
    if (clip(id).profile) rates.of_clips.erase(rates.of_clips.find(stream_cost(rates.link, clip(id))));
    if (given.profile) rates.of_clips.insert(stream_cost(rates.link, given));
  }
  rates_.erase(rates_.lower_bound({id, 0s}), rates_.lower_bound({id + 1, 0s}));
  clips_[id] = std::make_shared<const Clip>(std::move(given));
}

std::map<NodeId, Route> Tree::set_alive(NodeId id, bool is_alive) {
  std::map<NodeId, Route> before;
  if (alive(id) == is_alive) return before;
  alive_[id] = is_alive;
  if (is_alive) {
    dead_.erase(id);
  } else {
    dead_.insert(id);
  }
  // It matters to itself, and to those below it with none but dead relays between. The server has no
  // stand-in.
  for (std::vector<NodeId> open(id == server_node ? 0 : 1, id); !open.empty();) {
    const NodeId next = open.back();
    open.pop_back();
    set_route(next, route_from_ancestor(next), before);
    wanting_backup_.erase(next);
    if (backups_[next] && routes_[next].source != node(next).parent) wanting_backup_.insert(next);
    if (next == id || !alive(next))
      open.insert(open.end(), node(next).children.begin(), node(next).children.end());
  }
  // Two relays may name each other, but only one of them can then be the other's source.
  for (const NodeId relay : wanting_backup_) set_route(relay, route_from_ancestor(relay), before);
  for (const NodeId relay : wanting_backup_) {
    const NodeId source = backups_[relay]->parent;
    if (alive(source) && !passes_through(source, relay)) set_route(relay, {source, true}, before);
  }
  std::erase_if(before, [&](const auto& entry) { return routes_[entry.first] == entry.second; });
  return before;
}

Route Tree::route_from_ancestor(NodeId id) const {
  NodeId source = node(id).parent;
  while (alive(id) && source != server_node && !alive(source)) source = node(source).parent;
  return {source};
}

void Tree::set_route(NodeId id, Route route, std::map<NodeId, Route>& before) {
  if (routes_[id] == route) return;
  before.emplace(id, routes_[id]);
  fed_by_[routes_[id].source].erase(id);
  fed_by_[route.source].insert(id);
  routes_[id] = route;
}

bool Tree::passes_through(NodeId from, NodeId id) const {
  while (from != server_node && from != id) from = routes_[from].source;
  return from == id;
}

std::vector<LinkId> Tree::links_of(NodeId id, const Route& route) const {
  if (route.backup) {
    if (!backups_[id] || backups_[id]->parent != route.source) return {};
    return {link_into(id, true)};
  }
  std::vector<LinkId> links;
  for (; id != route.source; id = node(id).parent) {
    if (id == server_node) return {};
    links.push_back(link_into(id));
  }
  return links;
}

std::string Tree::describe_link(LinkId id) const {
  return fmt::format("the {}link into {}", id == link_into(end_of(id)) ? "" : "backup ", link(id).name);
}

Amount Tree::cost(LinkId link_id, ClipId clip_id) const {
  if (!limits_bit_rate(link(link_id))) return 1;
  if (!clip(clip_id).profile) return 0;
  const auto [rate, fresh] = rates_.try_emplace({clip_id, link(link_id).latency});
  if (fresh) rate->second = stream_cost(link(link_id), clip(clip_id));
  return rate->second;
}

Amount Tree::booked_limit(LinkId id) const {
  const auto rates = reserve_rates_.find(link(id).latency);
  const bool known = rates != reserve_rates_.end() && !rates->second.of_clips.empty();
  return booked_link_limit(link(id), known ? *rates->second.of_clips.rbegin() : 1);
}

}  // namespace dmcast::planner::online
