#pragma once

#include <map>
#include <memory>
#include <set>

#include "planner/online/flow.hpp"

namespace dmcast::planner::online {

/// Each node has two: the link from its parent, and its backup link.
using LinkId = std::size_t;
constexpr LinkId link_into(NodeId node, bool backup = false) {
  return 2 * node + (backup ? 1 : 0);
}
constexpr NodeId end_of(LinkId link) {
  return link / 2;
}

/// The network as it stands: which nodes live, and so over which links each relay is reached.
///
/// A node or clip keeps its id for as long as the topology has it, so ids are in no order. One without a name
/// is a vacant place.
class Tree {
 public:
  using Backups = std::vector<std::optional<config::Backup>>;

  /// `backups` is by NodeId, and may be empty.
  explicit Tree(Network network = {}, Backups backups = {});

  const TreeNode& node(NodeId id) const { return nodes_[id]; }
  std::size_t size() const { return nodes_.size(); }
  /// Takes the place of all nodes, which are then alive.
  void set_nodes(std::vector<TreeNode> nodes, Backups backups);
  /// Changes these nodes' latencies, and the leads that depend on them.
  void set_latencies(const std::map<NodeId, Duration>& latencies);
  /// Sorts a parent before its children.
  std::pair<std::size_t, NodeId> rank(NodeId id) const { return {depths_[id], id}; }
  /// The server's child that a relay hangs from. Branches share no link.
  NodeId branch_of(NodeId id) const;

  const Clip& clip(ClipId id) const { return *clips_[id]; }
  std::size_t clip_count() const { return clips_.size(); }
  void set_clip(ClipId id, Clip clip);

  bool alive(NodeId id) const { return alive_[id]; }
  const std::set<NodeId>& dead() const { return dead_; }
  /// Returns the relays whose route this changes, each with the route that it had.
  std::map<NodeId, Route> set_alive(NodeId id, bool alive);

  /// From its parent; if that is dead, from its backup, or else from the nearest living ancestor.
  /// A dead relay keeps its place, so that what is booked there is planned for the whole tree.
  Route route_to(NodeId id) const { return routes_[id]; }
  /// The relays whose route begins at this node.
  const std::set<NodeId>& fed_by(NodeId id) const { return fed_by_[id]; }
  /// A stream that passes a dead relay by still crosses the link into it. Empty if there is no such way.
  std::vector<LinkId> links_of(NodeId id, const Route& route) const;

  /// The link's limits, in the shape that the cost functions take.
  const TreeNode& link(LinkId id) const {
    return id == link_into(end_of(id)) ? node(end_of(id)) : backup_links_[end_of(id)];
  }
  std::string describe_link(LinkId id) const;
  /// Nothing on a link in bit/s, if the clip's bitrate is unknown.
  Amount cost(LinkId link, ClipId clip) const;
  Amount booked_limit(LinkId link) const;

 private:
  Route route_from_ancestor(NodeId id) const;
  void set_route(NodeId id, Route route, std::map<NodeId, Route>& before);
  bool passes_through(NodeId from, NodeId id) const;

  std::vector<TreeNode> nodes_;
  Backups backups_;
  std::vector<TreeNode> backup_links_;
  std::vector<std::size_t> depths_;
  std::vector<std::shared_ptr<const Clip>> clips_;  // shared, so that a tree is cheap to copy

  std::vector<bool> alive_;
  std::set<NodeId> dead_;
  std::vector<Route> routes_;
  std::vector<std::set<NodeId>> fed_by_;
  std::set<NodeId> wanting_backup_;  // living relays with a backup, whose parent is dead

  // A cost in bit/s scans the clip's whole profile, so each is worked out once. It depends on the latency.
  mutable std::map<std::pair<ClipId, Duration>, Amount> rates_;
  /// Every clip's cost, at each latency that a reserve needs.
  struct Rates {
    TreeNode link;
    std::multiset<Amount> of_clips;
  };
  std::map<Duration, Rates> reserve_rates_;
};

}  // namespace dmcast::planner::online
