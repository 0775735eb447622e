#pragma once

#include "planner/online/flow_set.hpp"
#include "planner/online/footprint.hpp"
#include "planner/online/load_curve.hpp"

namespace dmcast::planner::online {

/// The flows at one node. Lists are in the order in which their flows begin, unless they say otherwise.
struct NodeFlows {
  FlowSet rings;
  FlowSet openings;
  FlowSet idle_openings;  ///< By when they expire.
  FlowSet sent;           ///< To its viewers and to other relays.
  FlowSet unfed;          ///< Its rings and viewers that have gaps.
  std::map<Route, FlowSet> connections_by_route;

  LoadCurve streams;
  LoadCurve video;        ///< Microseconds in its buffers, without slack and without openings.
  LoadCurve bytes;        ///< Of rings and openings, slack included.
  LoadCurve memory;       ///< In the unit of its limit.
  LoadCurve firm_memory;  ///< The same without the idle openings.
  LoadCurve disk;         ///< Bytes of the rings that are still to be written there.
  Amount rings_of_unknown_size = 0;
};

/// In the unit of the link's limit.
struct LinkLoad {
  LoadCurve all;
  LoadCurve booked;
};

/// The rings of one clip at one relay, by their start.
struct ClipRings {
  FlowSet connections;
  FlowSet openings;
};

/// Every way of looking flows up, so that no decision has to go through them all.
class FlowIndex {
 public:
  const NodeFlows& at(NodeId node) const { return nodes_[node]; }
  const LinkLoad& load_on(LinkId link) const { return links_[link]; }
  const ClipRings& rings_of(ClipId clip, NodeId node) const;
  std::vector<FlowId> rings_of(ClipId clip) const;
  /// All flows, by when they begin.
  const FlowSet& by_beginning() const { return by_beginning_; }
  /// All flows, by Footprint::next_look.
  const FlowSet& agenda() const { return agenda_; }
  /// Among the flows of a live clip that the server sends.
  Duration longest_delay(ClipId clip) const;

 protected:
  void make_room_for(std::size_t nodes);
  /// Null stands for a flow that does not exist.
  void update(FlowId id, const Footprint* before, const Footprint* after);

 private:
  void list(FlowId id, const Footprint::Place& place, bool present);
  void charge(const Footprint::Charge& charge, Amount sign);

  std::vector<NodeFlows> nodes_;
  std::vector<LinkLoad> links_;
  std::map<std::pair<ClipId, NodeId>, ClipRings> rings_;
  std::map<ClipId, FlowSet> live_from_server_;  // by delay
  FlowSet by_beginning_;
  FlowSet agenda_;
};

}  // namespace dmcast::planner::online
