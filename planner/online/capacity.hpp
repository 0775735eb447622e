#pragma once

#include "planner/online/flow_table.hpp"

/// What the flows take of links and relays, at every instant from now on.
namespace dmcast::planner::online {

/// The limit that was hit.
struct Shortage {
  enum class Kind { bandwidth, memory, down };

  Kind kind = Kind::bandwidth;
  NodeId node = 0;
  std::string limit;  ///< Such as "2 streams"; empty for a node that is down.
  std::string message;
};

std::string name_of(Shortage::Kind kind);

/// Checks every link that a connection crosses, for as long as it does.
std::optional<Shortage> link_shortage(const FlowTable& flows, const Flow& connection, ClusterTime now,
                                      bool spare_the_reserve);

/// Whether one of the links takes nothing new that begins at that time, because of its `monthly_data`.
std::optional<Shortage> data_shortage(const FlowTable& flows, const std::vector<LinkId>& links,
                                      Duration from);

bool is_idle_opening(const FlowTable& flows, const Flow& ring);
/// The most of its relay's memory that is taken while a ring exists. Idle openings may be left out.
Amount memory_peak(const FlowTable& flows, const Flow& ring, ClusterTime now, bool with_idle_openings);
Shortage memory_shortage(const Tree& tree, NodeId node);

/// What is planned for a relay and the link into it.
struct Load {
  Amount streams = 0;
  Amount link = 0;    ///< In the unit of the link's limit.
  Duration video{};   ///< In its buffers, without slack and without openings.
  Amount memory = 0;  ///< In the unit of the relay's limit.
  /// Of rings and openings, slack included. Absent if a clip's bitrate is unknown.
  std::optional<Bytes> bytes = Bytes();
};
/// The most of each between `now` and `until`.
Load planned_load(const FlowTable& flows, NodeId node, ClusterTime now, ClusterTime until);

/// The first limit that the flows exceed from now on, if any, once idle openings have given way.
std::optional<std::string> find_excess(FlowTable& flows, ClusterTime now);

}  // namespace dmcast::planner::online
