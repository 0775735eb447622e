#pragma once

#include <variant>

#include "planner/online/capacity.hpp"

/// Viewers coming and going.
namespace dmcast::planner::online {

/// A viewer who is to get position `from` of a clip at `time`, and the rest of the clip after it.
/// On a live clip `from` is itself a time, and the difference is the delay.
struct ViewerRequest {
  NodeId node = 0;
  ClipId clip = 0;
  ClusterTime time;
  Duration from{};
  bool booked = false;
  std::vector<Holding> holdings;
  bool fetched = false;  ///< RTP has failed it, so new connections are to be fetched wherever they can be.
};

/// A request whose time has passed joins where it should be by now.
std::variant<FlowId, Shortage> admit(FlowTable& flows, const ViewerRequest& request, ClusterTime now);

/// When a request that was refused would be admitted, if ever. The flows are left as they were.
std::optional<ClusterTime> earliest_admission(FlowTable& flows, const ViewerRequest& request,
                                              ClusterTime now);

/// Removes a viewer, and gives back what only it needed.
void leave(FlowTable& flows, FlowId viewer, ClusterTime now);

/// Enters a viewer without legs, for adopt_plan to give it some.
FlowId add_viewer(FlowTable& flows, const ViewerRequest& request, ClusterTime now);

/// Has a connection that has not begun fetched, not pushed, if memory allows; and those above it that serve
/// nothing else.
void switch_to_fetching(FlowTable& flows, FlowId connection, ClusterTime now);

/// Hands a connection that comes by RTP over to one that can ride out an outage, if there is room. That of a
/// stored clip is then fetched. That of a live clip runs up to `read_ahead` earlier, and its ring holds the
/// difference.
void read_ahead(FlowTable& flows, FlowId connection, Duration read_ahead, ClusterTime now);

/// The rings that a flow reads, and theirs in turn, have lost packets, so no new reader is to get their past.
void distrust_rings(FlowTable& flows, FlowId reader, ClusterTime now);

/// Removes what is over, and keeps the openings of what is about to begin. Wanted about once a second.
/// Returns the viewers that it removed.
std::vector<FlowId> tick(FlowTable& flows, ClusterTime now);

}  // namespace dmcast::planner::online
