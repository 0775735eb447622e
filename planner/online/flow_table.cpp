#include "planner/online/flow_table.hpp"

#include <utility>

namespace dmcast::planner::online {
namespace {

/// Whether a flow would have the same footprint at either node.
bool same_limits(const TreeNode& a, const TreeNode& b) {
  return a.name == b.name && a.latency == b.latency && a.lead == b.lead && a.bandwidth == b.bandwidth &&
         a.memory == b.memory;
}

bool same_way(const Tree& a, const Tree& b, NodeId node, const Route& route) {
  const std::vector<LinkId> links = a.links_of(node, route);
  return links == b.links_of(node, route) &&
         std::ranges::all_of(links, [&](LinkId link) { return same_limits(a.link(link), b.link(link)); });
}

}  // namespace

FlowTable::FlowTable(Tree tree, FlowId next_id) : tree_(std::move(tree)), next_id_(next_id) {
  make_room_for(tree_.size());
}

const FlowSet& FlowTable::readers_of(FlowId ring) const {
  static const FlowSet none;
  const auto readers = readers_.find(ring);
  return readers != readers_.end() ? readers->second.by_start : none;
}

void FlowTable::restore(std::vector<Flow> stored) {
  indexed_ = false;
  flows_.reserve(stored.size());
  for (Flow& flow : stored) {
    const FlowId id = flow.id;
    exchange(id, std::move(flow));
  }
}

const StoreState& FlowTable::store(NodeId node) const {
  static const StoreState none;
  const auto store = stores_.find(node);
  return store != stores_.end() ? store->second : none;
}

FlowId FlowTable::add(Flow flow) {
  while (flow.id == 0 || has(flow.id)) {
    flow.id = next_id_;
    next_id_ = (next_id_ + 1) % id_limit;
  }
  const FlowId id = flow.id;
  replace(id, std::move(flow));
  return id;
}

void FlowTable::replace(FlowId id, std::optional<Flow> flow) {
  journal_.emplace_back(id, exchange(id, std::move(flow)));
}

std::optional<Flow> FlowTable::exchange(FlowId id, std::optional<Flow> flow) {
  std::optional<Flow> old;
  if (const auto present = flows_.find(id); present != flows_.end()) {
    old = std::move(present->second);
    if (!flow) flows_.erase(present);
  }
  // Assigned in place, so that a reference to a flow stays good for as long as the flow exists.
  const Flow* next = flow ? &(flows_[id] = std::move(*flow)) : nullptr;
  if (!old || next == nullptr || old->legs != next->legs || old->start != next->start) {
    if (old) note_legs(*old, false);
    if (next != nullptr) note_legs(*next, true);
  }
  reindex(id);
  return old;
}

void FlowTable::note_legs(const Flow& reader, bool present) {
  for (const Leg& leg : reader.legs) {
    const auto [entry, is_first] = readers_.try_emplace(leg.ring);
    Readers& readers = entry->second;
    readers.by_start.set({reader.start, reader.id}, present);
    if ((readers.leg_ends[leg.until] += present ? 1 : -1) == 0) readers.leg_ends.erase(leg.until);
    const bool was_last = readers.leg_ends.empty();
    if (was_last) readers_.erase(entry);
    if ((is_first || was_last) && has(leg.ring)) reindex(leg.ring);
  }
}

void FlowTable::reindex(FlowId id) {
  if (!indexed_) return;
  const auto known = footprints_.find(id);
  const Footprint* before = known != footprints_.end() ? &known->second : nullptr;
  NodeId node = 0;
  if (has(id)) {
    Footprint after = footprint_of(tree_, flows_.at(id), readers_.contains(id), now_);
    node = after.place.node;
    update(id, before, &after);
    footprints_[id] = std::move(after);
  } else if (before != nullptr) {
    node = before->place.node;
    update(id, before, nullptr);
    footprints_.erase(known);
  }
  note_whether_settled(node);
}

void FlowTable::note_whether_settled(NodeId node) {
  const auto& routes = at(node).connections_by_route;
  if (at(node).unfed.empty() && routes.size() == routes.count(tree_.route_to(node))) {
    unsettled_.erase(node);
  } else {
    unsettled_.insert(node);
  }
}

void FlowTable::rewind(std::size_t mark) {
  for (; journal_.size() > mark; journal_.pop_back())
    exchange(journal_.back().first, std::move(journal_.back().second));
}

std::map<NodeId, Route> FlowTable::set_alive(NodeId node, bool alive) {
  std::map<NodeId, Route> before = tree_.set_alive(node, alive);
  for (const auto& [relay, route] : before) note_whether_settled(relay);
  return before;
}

void FlowTable::set_clip(ClipId id, Clip clip) {
  tree_.set_clip(id, std::move(clip));
  reindex_in_new_tree(rings_of(id));
}

Tree FlowTable::set_tree(Tree tree) {
  Tree old = std::exchange(tree_, std::move(tree));
  make_room_for(tree_.size());
  std::vector<FlowId> affected;
  const auto add_all = [&](const std::vector<FlowId>& ids) {
    affected.insert(affected.end(), ids.begin(), ids.end());
  };
  for (NodeId id = 0; id < std::min(old.size(), tree_.size()); ++id) {
    if (!same_limits(old.node(id), tree_.node(id))) {
      add_all(at(id).rings.ids());
    }
    if (old.node(id).latency != tree_.node(id).latency) add_all(at(id).sent.ids());
    for (const auto& [route, connections] : at(id).connections_by_route) {
      if (!same_way(old, tree_, id, route)) add_all(connections.ids());
    }
    note_whether_settled(id);
  }
  for (ClipId id = 0; id < std::min(old.clip_count(), tree_.clip_count()); ++id) {
    if (&old.clip(id) != &tree_.clip(id)) add_all(rings_of(id));
  }
  if (!std::exchange(indexed_, true)) {
    for (const auto& [id, flow] : flows_) affected.push_back(id);
  }
  std::ranges::sort(affected);
  affected.erase(std::unique(affected.begin(), affected.end()), affected.end());
  reindex_in_new_tree(affected);
  return old;
}

void FlowTable::reindex_in_new_tree(const std::vector<FlowId>& ids) {
  for (const FlowId id : ids) reindex(id);
  in_new_tree_.insert(ids.begin(), ids.end());
}

std::vector<FlowId> FlowTable::advance(ClusterTime now) {
  now_ = now;
  std::vector<FlowId> due = agenda().ids_until(now);
  for (const FlowId id : due) reindex(id);
  return due;
}

void FlowTable::set_time(ClusterTime now) {
  now_ = now;
  for (const auto& [id, flow] : flows_) reindex(id);
}

FlowTable::Changes FlowTable::take_changes() {
  Changes changes{.in_new_tree = std::exchange(in_new_tree_, {})};
  for (auto& [id, before] : journal_) changes.flows.try_emplace(id, std::move(before));
  journal_ = decltype(journal_)();
  return changes;
}

}  // namespace dmcast::planner::online
