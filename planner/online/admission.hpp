#pragma once

#include <variant>

#include "planner/model/plan.hpp"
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
};

struct Refusal {
  Shortage shortage;
  /// When the same demand would be admitted, if ever.
  std::optional<ClusterTime> earliest;
};

/// A demand whose time has passed joins where it should be by now.
std::variant<FlowId, Refusal> admit(FlowTable& flows, const ViewerRequest& request, ClusterTime now);

/// Removes a viewer, and gives back what only it needed.
void leave(FlowTable& flows, FlowId viewer, ClusterTime now);

/// Enters a viewer without legs, for adopt_plan to give it some.
FlowId add_viewer(FlowTable& flows, const ViewerRequest& request, ClusterTime now);

/// Enters a verified plan for those viewers, without a look at what else the links and relays carry.
/// The plan's starts count from `origin`, but for a live clip's, which are delays.
void adopt_plan(FlowTable& flows, const std::vector<Connection>& plan, ClusterTime origin,
                const std::vector<FlowId>& viewers, ClusterTime now);

/// Removes what is over, and keeps the openings of what is about to begin. Wanted about once a second.
void tick(FlowTable& flows, ClusterTime now);

}  // namespace dmcast::planner::online
