#include "planner/online/flow_table.hpp"

namespace dmcast::planner::online {

FlowTable::FlowTable(Tree given, FlowId next_id)
    : tree(std::move(given)),
      next_id_(next_id),
      rings_at_(tree.size()),
      sent_by_(tree.size()),
      crossing_(2 * tree.size()) {}

const FlowTable::Ids& FlowTable::readers_of(FlowId ring) const {
  static const Ids none;
  const auto readers = readers_.find(ring);
  return readers != readers_.end() ? readers->second : none;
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
    index(present->second, false);
    old = std::move(present->second);
    if (!flow) flows_.erase(present);
  }
  // Assigned in place, so that a reference to a flow stays good for as long as the flow exists.
  if (flow) index(flows_[id] = std::move(*flow), true);
  return old;
}

void FlowTable::index(const Flow& flow, bool present) {
  const auto note = [&](Ids& ids) {
    if (present) {
      ids.insert(flow.id);
    } else {
      ids.erase(flow.id);
    }
  };
  if (flow.is_ring()) note(rings_at_[flow.node]);
  if (flow.route) {
    note(sent_by_[flow.route->source]);
    for (const LinkId link : tree.links_of(flow.node, *flow.route)) note(crossing_[link]);
  }
  for (const Leg& leg : flow.legs) {
    note(readers_[leg.ring]);
    if (readers_[leg.ring].empty()) readers_.erase(leg.ring);
  }
}

void FlowTable::rewind(std::size_t mark) {
  for (; journal_.size() > mark; journal_.pop_back())
    exchange(journal_.back().first, std::move(journal_.back().second));
}

FlowTable::Changes FlowTable::take_changes() {
  Changes changes;
  const auto note_nodes = [&](const Flow& flow) {
    changes.nodes.insert(flow.node);
    if (flow.route) changes.nodes.insert(flow.route->source);
  };
  for (const auto& [id, before] : journal_) {
    changes.flows.emplace(id, before);
    if (before) note_nodes(*before);
    if (has(id)) note_nodes(flows_.at(id));
  }
  journal_ = {};
  return changes;
}

}  // namespace dmcast::planner::online
