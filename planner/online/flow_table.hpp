#pragma once

#include <unordered_map>

#include "planner/online/flow_index.hpp"
#include "planner/online/stores.hpp"

namespace dmcast::planner::online {

/// All flows and the tree that they run in, indexed, with a journal that can undo any attempt.
class FlowTable : public FlowIndex {
 public:
  /// Flow ids stay below this, which leaves the rest of a stream id's range to others.
  static constexpr FlowId id_limit = 1U << 31;

  explicit FlowTable(Tree tree, FlowId next_id = 1);

  const std::unordered_map<FlowId, Flow>& all() const { return flows_; }
  const Flow& operator[](FlowId id) const { return flows_.at(id); }
  bool has(FlowId id) const { return flows_.contains(id); }
  FlowId next_id() const { return next_id_; }
  ClusterTime begins(FlowId id) const { return footprints_.at(id).place.begins; }

  /// By their start.
  const FlowSet& readers_of(FlowId ring) const;
  /// The furthest position that a ring's readers need of it. It must have some.
  Duration read_until(FlowId ring) const { return readers_.at(ring).leg_ends.rbegin()->first; }
  /// The nodes with a flow that has gaps, or that is not on the route that the tree now has.
  const std::set<NodeId>& unsettled() const { return unsettled_; }

  /// Takes stored flows, which count as no change. They are indexed by the set_tree() that must follow.
  void restore(std::vector<Flow> stored);

  /// Gives the flow an id, unless it has one.
  FlowId add(Flow flow);
  void remove(FlowId id) { replace(id, std::nullopt); }
  template <typename Edit>
  void edit(FlowId id, Edit change) {
    Flow flow = flows_.at(id);
    change(flow);
    if (flow != flows_.at(id)) replace(id, std::move(flow));
  }

  /// Undoes all that was done to flows during its life, unless it is kept. Attempts nest.
  class Attempt {
   public:
    explicit Attempt(FlowTable& flows) : flows_(flows), mark_(flows.journal_.size()) {}
    Attempt(const Attempt&) = delete;
    Attempt& operator=(const Attempt&) = delete;
    ~Attempt() {
      if (!kept_) flows_.rewind(mark_);
    }

    /// Returns `succeeded`, so that it can end the function that made the attempt.
    bool keep_if(bool succeeded) { return kept_ = succeeded; }

   private:
    FlowTable& flows_;
    std::size_t mark_;
    bool kept_ = false;
  };

  // The tree. Each change costs as much as the flows that it bears on, and no attempt undoes it.

  const Tree& tree() const { return tree_; }
  /// As Tree::set_alive.
  std::map<NodeId, Route> set_alive(NodeId node, bool alive);
  void set_clip(ClipId id, Clip clip);
  /// Takes a copy of the tree that has been edited. Returns the one that it replaces.
  Tree set_tree(Tree tree);

  /// Neither a footprint nor an attempt depends on these.
  const StoreState& store(NodeId node) const;
  void set_store(NodeId node, const StoreState& store) { stores_[node] = store; }
  /// Whether a relay can fetch on its present route.
  bool can_fetch(NodeId node) const {
    return store(node).fetches && store(tree_.route_to(node).source).serves;
  }

  /// Footprints shrink as time passes. This works out afresh those that are due, and returns their flows.
  std::vector<FlowId> advance(ClusterTime now);
  /// The same for all flows, when the clock has been set.
  void set_time(ClusterTime now);

  struct Changes {
    std::map<FlowId, std::optional<Flow>> flows;  ///< Each as it was before, if it existed.
    std::set<FlowId> in_new_tree;                 ///< Their node, links or clip have changed.
  };
  bool has_changes() const { return !journal_.empty() || !in_new_tree_.empty(); }
  /// What has been touched since the last call, which must not be made during an attempt.
  Changes take_changes();

 private:
  struct Readers {
    FlowSet by_start;
    std::map<Duration, int> leg_ends;  // and how many legs end there
  };

  void replace(FlowId id, std::optional<Flow> flow);
  std::optional<Flow> exchange(FlowId id, std::optional<Flow> flow);
  void note_legs(const Flow& reader, bool present);
  void reindex(FlowId id);
  void reindex_in_new_tree(const std::vector<FlowId>& ids);
  void note_whether_settled(NodeId node);
  void rewind(std::size_t mark);

  Tree tree_;
  std::unordered_map<NodeId, StoreState> stores_;
  ClusterTime now_;  // of the latest advance()
  FlowId next_id_;
  bool indexed_ = true;
  std::unordered_map<FlowId, Flow> flows_;
  std::unordered_map<FlowId, Footprint> footprints_;
  std::unordered_map<FlowId, Readers> readers_;
  std::set<NodeId> unsettled_;
  std::vector<std::pair<FlowId, std::optional<Flow>>> journal_;  // each flow as it was before a change
  std::set<FlowId> in_new_tree_;
};

}  // namespace dmcast::planner::online
