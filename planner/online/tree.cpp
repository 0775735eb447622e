#include "planner/online/tree.hpp"

#include <fmt/core.h>

namespace dmcast::planner::online {

Tree::Tree(Network network, std::vector<std::optional<config::Backup>> backups)
    : network_(std::move(network)),
      backups_(std::move(backups)),
      backup_links_(network_.nodes),
      alive_(size(), true) {
  backups_.resize(size());
  for (NodeId id = 0; id < size(); ++id) {
    backup_links_[id].bandwidth = backups_[id] ? backups_[id]->bandwidth : std::nullopt;
    backup_links_[id].reserve.reset();
  }
  find_routes();
}

void Tree::set_clip(ClipId id, Clip clip) {
  network_.clips[id] = std::move(clip);
  costs_.clear();
  booked_limits_.clear();
}

void Tree::set_alive(NodeId id, bool alive) {
  alive_[id] = alive;
  find_routes();
}

void Tree::find_routes() {
  routes_.assign(size(), {});
  for (NodeId id = 1; id < size(); ++id) {
    NodeId source = node(id).parent;
    while (alive(id) && source != server_node && !alive(source)) source = node(source).parent;
    routes_[id].source = source;
  }
  for (NodeId id = 1; id < size(); ++id) {
    const auto& backup = backups_[id];
    // Two relays may name each other, but only one of them can then be the other's source.
    if (backup && routes_[id].source != node(id).parent && alive(backup->parent) &&
        !passes_through(backup->parent, id)) {
      routes_[id] = {backup->parent, true};
    }
  }
}

bool Tree::passes_through(NodeId from, NodeId id) const {
  while (from != server_node && from != id) from = routes_[from].source;
  return from == id;
}

std::vector<LinkId> Tree::links_of(NodeId id, const Route& route) const {
  if (route.backup) {
    if (!backups_[id] || backups_[id]->parent != route.source) return {};
    return {size() + id};
  }
  std::vector<LinkId> links;
  for (; id != route.source; id = node(id).parent) {
    if (id == server_node) return {};
    links.push_back(id);
  }
  return links;
}

std::string Tree::describe_link(LinkId id) const {
  return fmt::format("the {}link into {}", id < size() ? "" : "backup ", link(id).name);
}

Amount Tree::cost(LinkId link_id, ClipId clip_id) const {
  if (!limits_bit_rate(link(link_id))) return 1;
  const auto known = costs_.find({link_id, clip_id});
  if (known != costs_.end()) return known->second;
  const Amount cost = stream_cost(link(link_id), clip(clip_id));
  return costs_[{link_id, clip_id}] = cost;
}

Amount Tree::booked_limit(LinkId link_id) const {
  const auto [entry, fresh] = booked_limits_.try_emplace(link_id);
  if (fresh) entry->second = booked_link_limit(network_, link(link_id));
  return entry->second;
}

}  // namespace dmcast::planner::online
