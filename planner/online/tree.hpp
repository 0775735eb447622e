#pragma once

#include <map>

#include "planner/model/costs.hpp"
#include "planner/online/flow.hpp"

namespace dmcast::planner::online {

/// The link into a node has that node's id. Backup links follow after all the nodes.
using LinkId = std::size_t;

/// The network as it stands: which nodes live, and so over which links each relay is reached.
class Tree {
 public:
  /// `backups` is by NodeId, and may be empty.
  explicit Tree(Network network, std::vector<std::optional<config::Backup>> backups = {});

  const Network& network() const { return network_; }
  const TreeNode& node(NodeId id) const { return network_.nodes[id]; }
  const Clip& clip(ClipId id) const { return network_.clips[id]; }
  std::size_t size() const { return network_.nodes.size(); }
  void set_clip(ClipId id, Clip clip);

  bool alive(NodeId id) const { return alive_[id]; }
  void set_alive(NodeId id, bool alive);

  /// From its parent; if that is dead, from its backup, or else from the nearest living ancestor.
  /// A dead relay keeps its place, so that what is booked there is planned for the whole tree.
  Route route_to(NodeId id) const { return routes_[id]; }
  /// A stream that passes a dead relay by still crosses the link into it. Empty if there is no such way.
  std::vector<LinkId> links_of(NodeId id, const Route& route) const;

  /// The link's limits, in the shape that the cost functions take.
  const TreeNode& link(LinkId id) const { return id < size() ? node(id) : backup_links_[id - size()]; }
  std::string describe_link(LinkId id) const;
  Amount cost(LinkId link, ClipId clip) const;
  Amount booked_limit(LinkId link) const;

 private:
  void find_routes();
  bool passes_through(NodeId from, NodeId id) const;

  Network network_;
  std::vector<std::optional<config::Backup>> backups_;
  std::vector<TreeNode> backup_links_;
  std::vector<bool> alive_;
  std::vector<Route> routes_;
  // A cost in bit/s scans the clip's whole profile, so each is worked out once.
  mutable std::map<std::pair<LinkId, ClipId>, Amount> costs_;
  mutable std::map<LinkId, Amount> booked_limits_;
};

}  // namespace dmcast::planner::online
