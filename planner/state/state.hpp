#pragma once

#include <memory>

#include "planner/state/audience_log.hpp"
#include "planner/state/bookings.hpp"
#include "planner/state/catalogue.hpp"
#include "planner/state/nodes.hpp"
#include "planner/state/run.hpp"
#include "planner/state/traffic.hpp"

namespace dmcast::planner::state {

/// Nodes are told of flows this long before they begin, and so carry on for as long without a planner.
inline constexpr Duration flow_horizon = 12h;

/// What may have changed for one node, beside the catalogue and the run.
struct NodeChanges {
  std::set<online::FlowId> flows;
  std::set<std::string> live_clips;  ///< For the server, which keeps as much of each as its readers need.
  bool children = false;
};

/// The planner's desired state. Each part keeps its own indexes and notes its own changes. Decisions that
/// span parts are the functions of this folder, which do no I/O: they are told what happened and when.
struct State {
  /// Takes up what was stored. It is of no use until apply_topology() has been called.
  State(Records records, ClusterTime now);

  std::shared_ptr<const config::Topology> topology;
  Run run;
  Nodes nodes;
  Catalogue catalogue;
  Bookings bookings;
  online::FlowTable flows;
  TrafficMeter traffic;
  AudienceLog audience;

  /// Nodes are told of the flows that begin by this time.
  ClusterTime horizon;
  /// What nodes must hear that the parts' own changes do not show.
  std::map<NodeId, NodeChanges> notices;
  bool notice_for_all = false;
  /// A node has come or gone since recovery last ran.
  bool recovery_due = true;
  /// The viewers that were cut off when it did.
  std::set<online::FlowId> cut_off;
  /// Nodes that were lost before this time have no unbooked viewers left.
  ClusterTime viewers_given_up_until;

  const online::Tree& tree() const { return flows.tree(); }
  /// The nodes at both ends of a flow are to be sent it again.
  void resend(const online::Flow& flow);
};

/// Undoes what was done to the flows, the bookings and the run during its life, unless it is kept.
class Transaction {
 public:
  explicit Transaction(State& state);
  Transaction(const Transaction&) = delete;
  Transaction& operator=(const Transaction&) = delete;
  ~Transaction();

  bool keep_if(bool succeeded) { return kept_ = flows_.keep_if(succeeded); }
  void keep() { keep_if(true); }

 private:
  State& state_;
  online::FlowTable::Attempt flows_;
  std::size_t bookings_;
  Run::Mark run_;
  bool kept_ = false;
};

}  // namespace dmcast::planner::state
