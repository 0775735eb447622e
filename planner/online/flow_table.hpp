#pragma once

#include <set>
#include <unordered_map>

#include "planner/online/tree.hpp"

namespace dmcast::planner::online {

/// All flows, indexed, with a journal that can undo any attempt.
class FlowTable {
 public:
  using Ids = std::set<FlowId>;

  /// Flow ids stay below this, which leaves the rest of a stream id's range to others.
  static constexpr FlowId id_limit = 1U << 31;

  explicit FlowTable(Tree given, FlowId next_id = 1);

  /// Nodes may die and clips change, but the links stay as they are: the indexes depend on them.
  Tree tree;

  const std::unordered_map<FlowId, Flow>& all() const { return flows_; }
  const Flow& operator[](FlowId id) const { return flows_.at(id); }
  bool has(FlowId id) const { return flows_.contains(id); }
  FlowId next_id() const { return next_id_; }

  const Ids& rings_at(NodeId node) const { return rings_at_[node]; }
  const Ids& sent_by(NodeId node) const { return sent_by_[node]; }
  const Ids& crossing(LinkId link) const { return crossing_[link]; }
  const Ids& readers_of(FlowId ring) const;

  /// Gives the flow an id, unless it has one.
  FlowId add(Flow flow);
  void remove(FlowId id) { replace(id, std::nullopt); }
  template <typename Edit>
  void edit(FlowId id, Edit change) {
    Flow flow = flows_.at(id);
    change(flow);
    if (flow != flows_.at(id)) replace(id, std::move(flow));
  }

  /// Undoes all that was changed during its life, unless it is kept. Attempts nest.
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

  struct Changes {
    std::map<FlowId, std::optional<Flow>> flows;  ///< Each as it was before, if it existed.
    std::set<NodeId> nodes;
  };
  /// What has been touched since the last call, which must not be made during an attempt.
  Changes take_changes();

 private:
  void replace(FlowId id, std::optional<Flow> flow);
  std::optional<Flow> exchange(FlowId id, std::optional<Flow> flow);
  void index(const Flow& flow, bool present);
  void rewind(std::size_t mark);

  std::unordered_map<FlowId, Flow> flows_;
  FlowId next_id_;
  std::vector<Ids> rings_at_;
  std::vector<Ids> sent_by_;
  std::vector<Ids> crossing_;
  std::unordered_map<FlowId, Ids> readers_;
  std::vector<std::pair<FlowId, std::optional<Flow>>> journal_;  // each flow as it was before a change
};

}  // namespace dmcast::planner::online
