#pragma once

#include <set>

#include "common/protocol/messages.hpp"
#include "common/protocol/store.hpp"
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
  std::string error;
  std::optional<protocol::ViewerReport> delivery;
  /// Datagrams to `target` that the kernel refused while it played, and the last reason.
  std::uint64_t unsent = 0;
  std::string unsent_because;
  /// Its client came before the node would have been told of it, so the node has been told already.
  bool collected_early = false;
  /// It holds its capacity, but is not promised, and is sent nothing, until it has been stored.
  bool provisional = false;
  bool rewound = false;
  /// What its relay said that it has, until it is admitted.
  std::vector<protocol::Holding> holdings;

  bool is_over() const { return state > State::admitted; }
};

/// One without a name, like such a ClipRecord, keeps the place of one that the topology has lost.
struct NodeRecord {
  std::string name;
  bool alive = true;
  std::string incarnation;  ///< Empty until it first joins.
  Endpoint media;
  std::string rtsp;
  std::string http;
  std::optional<Endpoint> fetch;
  /// The one that it last joined with. Empty if its release cannot encrypt media.
  std::string identity;
  /// What the round trip of its link needs, where the topology names no `latency`; 0 until that is known.
  Duration latency{};
};

struct ClipRecord {
  std::string name;
  std::string source;
  bool live = false;
  std::optional<protocol::ClipInfo> info;
  std::string error;
  bool withdrawn = false;  ///< The server no longer has the packets that `info` describes.
  Duration keep{};
  protocol::Convert convert;
  config::Labels labels;
  /// From the server.
  protocol::ClipDetails details;
  std::vector<std::string> notes;
  /// The server adds and removes it. Its `source` is empty until the server has found its file.
  bool in_library = false;
  bool in_topology = true;  ///< One of the library is there if a request in the file names it.
  bool gone = false;        ///< The library lacks it, and it is kept only while a request names it.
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

/// Which records have changed.
struct RecordKeys {
  bool run = false;
  std::set<NodeId> nodes;
  std::set<ClipId> clips;
  std::set<std::string> bookings;
  std::set<online::FlowId> flows;

  bool empty() const { return !run && nodes.empty() && clips.empty() && bookings.empty() && flows.empty(); }
  void merge(RecordKeys other);
};

/// Records to be written together, each with its key. One that is absent is to be deleted.
struct RecordBatch {
  template <typename Key, typename Record>
  using Rows = std::vector<std::pair<Key, std::optional<Record>>>;

  Rows<std::size_t, RunRecord> run;
  Rows<NodeId, NodeRecord> nodes;
  Rows<ClipId, ClipRecord> clips;
  Rows<std::string, Booking> bookings;
  Rows<online::FlowId, online::Flow> flows;
};

/// One instant on both clocks, which drift apart if somebody sets the planner's wall clock.
struct Moment {
  ClusterTime cluster;
  WallTime wall;

  ClusterTime to_cluster(WallTime time) const { return cluster + (time - wall); }
  WallTime to_wall(ClusterTime time) const { return wall + (time - cluster); }
};

void set_start(Booking& booking, const config::Start& start, const Moment& now);

}  // namespace dmcast::planner::state
