#pragma once

#include "common/protocol/messages.hpp"
#include "planner/model/plan.hpp"
#include "planner/online/flow.hpp"

/// What the planner stores, and needs to take up a running cluster again.
namespace dmcast::planner::state {

/// A request, and what has become of it.
struct Booking {
  enum class Origin { file, api, viewer };
  enum class State {
    pending,  ///< The run has not begun, or its clip is still being prepared.
    admitted,
    ended,
    failed,
    cancelled  ///< Kept only so that a reload does not bring the file's request back.
  };

  std::string id;
  Origin origin = Origin::api;
  std::string at;
  std::string clip;
  /// From the start of the run, if it was given so; `start` is then valid once the run has begun.
  std::optional<Duration> offset;
  ClusterTime start;
  Duration from{};     ///< The position that it begins with.
  bool exact = false;  ///< `from` is not moved back to a keyframe.
  Duration delay{};
  std::string to;  ///< As a URL; empty unless it is pushed.
  std::optional<Endpoint> target;
  /// A file's request as it was written, by which a reload sees that it has changed.
  std::string written;

  State state = State::pending;
  online::FlowId flow = 0;
  ClusterTime ended_at;
  std::string trouble;
  std::optional<protocol::ViewerReport> delivery;
  /// Datagrams to `target` that the kernel refused while it played, and the last reason.
  std::uint64_t unsent = 0;
  std::string unsent_because;
};

struct NodeRecord {
  std::string name;
  bool alive = true;
  std::string incarnation;  ///< Empty until it first joins.
  Endpoint media;
  std::string rtsp;
  std::string http;
};

struct ClipRecord {
  std::string name;
  std::string source;
  bool live = false;
  std::optional<protocol::ClipInfo> info;
  std::string trouble;
  bool withdrawn = false;  ///< The server no longer has the packets that `info` describes.
};

struct RunRecord {
  /// Names this planner's clock and stream ids.
  std::string cluster;
  std::optional<ClusterTime> start;
  std::uint64_t reloads = 0;
  /// No new flow gets a lower id, so that none is taken for a stream that a node still has from before.
  online::FlowId next_flow = 1;
  std::size_t mtu = 0;
  /// A digest of the tree and its limits.
  std::string shape;
  /// Of the plan that the run began with, for as long as no request has been added or taken away.
  bool optimal = false;
  std::optional<double> lower_bound;
};

struct Records {
  RunRecord run;
  std::vector<NodeRecord> nodes;  ///< By the NodeId that the flows use.
  std::vector<ClipRecord> clips;  ///< Likewise by ClipId.
  std::vector<Booking> bookings;
  std::vector<online::Flow> flows;
};

/// The id for the next new flow.
online::FlowId next_flow(const Records& records);

/// The records for a new run: only the API's bookings that are not over remain, to be planned afresh.
Records for_new_run(Records records);

/// One instant on both clocks, which drift apart if somebody sets the planner's wall clock.
struct Moment {
  ClusterTime cluster;
  WallTime wall;

  ClusterTime to_cluster(WallTime time) const { return cluster + (time - wall); }
  WallTime to_wall(ClusterTime time) const { return wall + (time - cluster); }
};

/// Fills in a booking's start and destination. Throws BadInput if the destination's host is unknown.
void set_start(Booking& booking, const config::Start& start, const Moment& now);
void set_destination(Booking& booking, const config::Push& to);

}  // namespace dmcast::planner::state
