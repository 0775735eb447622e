#pragma once

#include <deque>

#include "common/base/error.hpp"
#include "planner/online/admission.hpp"
#include "planner/state/bookings.hpp"

namespace dmcast::planner::state {

/// A request that is well formed but cannot be granted.
class Refused : public Failure {
 public:
  enum class Cause { capacity, not_ready, duplicate };

  Refused(Cause cause, const std::string& why, std::optional<online::Refusal> refusal = std::nullopt)
      : Failure("{}", why), cause(cause), refusal(std::move(refusal)) {}

  Cause cause;
  std::optional<online::Refusal> refusal;  ///< For `capacity`.
};

/// What is known of a node while the planner runs, beyond its record.
struct NodeHealth {
  bool joined = false;
  ClusterTime since;    ///< It joined or was lost, or the planner started.
  std::string trouble;  ///< Why it is not joined.
  std::optional<protocol::Status> status;
  online::Load planned_peak;  ///< The most that was ever planned for it.
  /// The RTP bytes of all stored clips that its link was ever planned to carry, at their average rates.
  Bytes planned_link_bytes;
};

/// The requests that a run begins with, which are planned together.
struct FirstRequests {
  Problem problem;
  std::vector<std::string> ids;  ///< Of the problem's requests.
  ClusterTime start;             ///< Of the run.
  ClusterTime origin;            ///< What the problem's times count from.
};

struct RefusalNote {
  ClusterTime time;
  std::string at;
  std::string clip;
  std::string why;
};

struct AdmissionCounts {
  std::uint64_t admitted = 0;
  std::array<std::uint64_t, 3> refused{};  ///< By Shortage::Kind.
  std::deque<RefusalNote> recent_refusals;
};

/// The planner's desired state, and every decision about it. It does no I/O: it is told what happened and
/// when, and is then asked what has changed and how each node should be configured.
class Coordinator {
 public:
  /// Takes up the stored run, if there is one, under a topology that may have been edited since.
  /// Throws BadInput if the edits would displace a viewer.
  /// A booking that does not fit as the others lie has the solver for `replanning_time`, if that is not zero.
  Coordinator(config::Topology topology, Records records, const Moment& now, Duration replanning_time = {});

  /// The same for a planner that is running. After an exception nothing has changed.
  void reload(config::Topology topology, const Moment& now);

  // The start of the run.

  /// What the run is waiting for; empty once it can be planned. Nodes are waited for only if `for_nodes`.
  std::vector<std::string> awaited(bool for_nodes, bool for_clients) const;
  /// The pending requests, if the run starts at `start`.
  FirstRequests first_requests(ClusterTime start, ClusterTime now) const;
  /// Whether some of them have dates, so that the start cannot move once they are planned.
  bool has_dates() const;
  /// The requests and clips must not have changed since first_requests() was called.
  void begin_run(const FirstRequests& first, const Plan& plan, ClusterTime now);

  // Nodes.

  /// Throws BadInput if the topology has no such node, or the node speaks another protocol.
  NodeId identify(const protocol::Hello& hello) const;
  void join(NodeId node, const protocol::Ready& ready, ClusterTime now);
  void lose(NodeId node, const std::string& why, ClusterTime now);
  /// The node is to be sent its configuration, changed or not.
  void touch_configuration(NodeId node) { changes_.configurations.insert(node); }
  /// The planner's clock was set by this much as it started.
  void shift_clock(Duration step);
  void note_status(NodeId node, protocol::Status status, ClusterTime now);
  void note_clip(const protocol::ClipReport& report, ClusterTime now);

  // Requests.

  /// Throws BadInput or Refused. An empty id is made up.
  const Booking& book(Booking booking, ClusterTime now);
  /// Books for a player at a node, and returns the answer if that is no.
  std::optional<protocol::Declined> admit_viewer(NodeId node, const protocol::Admit& admit, ClusterTime now);
  /// Returns false if there is no such request.
  bool cancel(const std::string& id, ClusterTime now);

  /// Wanted about once a second.
  void tick(ClusterTime now);

  // The state, and what has changed in it.

  struct Changes {
    bool everything = false;    ///< Ids of nodes and clips have moved, so all records must be written anew.
    bool acknowledged = false;  ///< The API has promised something.
    bool run = false;
    std::set<NodeId> nodes;
    std::set<ClipId> clips;
    std::set<std::string> bookings;
    online::FlowTable::Ids flows;
    std::set<NodeId> configurations;
  };
  Changes take_changes(ClusterTime now);

  const config::Topology& topology() const { return topology_; }
  const RunRecord& run() const { return run_; }
  const online::FlowTable& flows() const { return flows_; }
  const Bookings& bookings() const { return bookings_; }
  const std::vector<NodeRecord>& nodes() const { return nodes_; }
  const std::vector<NodeHealth>& health() const { return health_; }
  const std::vector<ClipRecord>& clips() const { return clips_; }
  const AdmissionCounts& admissions() const { return admissions_; }
  Records records() const;

  std::optional<NodeId> find_node(const std::string& name) const;
  std::optional<ClipId> find_clip(const std::string& name) const;
  /// Whether the clip's length and bitrate are as well known as they will be.
  bool is_ready(ClipId clip) const;

 private:
  void take_up_bookings(std::vector<Booking> stored, const Moment& now);
  void take_up_file_requests(const Moment& now);
  void check_clips(const Records& before, ClusterTime now);
  void check_fit(const RunRecord& before, ClusterTime now);

  online::ViewerRequest request_of(const Booking& booking, ClusterTime now) const;
  std::optional<online::FlowId> shared_flow(const Booking& booking,
                                            const online::ViewerRequest& request) const;
  /// Gives a booking its flow, or throws as book() does.
  void admit(Booking& booking, ClusterTime now);
  /// Admits the pending bookings whose clips are ready, and returns why each of those failed that did.
  std::vector<std::string> admit_pending(ClusterTime now);
  void release(const std::string& id, Booking::State state, ClusterTime now);
  void note_refusal(const Booking& booking, const online::Refusal& refusal, ClusterTime now);
  void plan_changed();

  void set_alive(NodeId node, bool alive);
  void touch_all_configurations();
  /// `news` are the deliveries that came in the same status.
  void note_failed_push(NodeId id, const protocol::FailedPush& push,
                        const std::vector<protocol::ViewerReport>& news);
  void recover(ClusterTime now);

  Duration replanning_time_;
  config::Topology topology_;
  RunRecord run_;
  std::vector<NodeRecord> nodes_;
  std::vector<ClipRecord> clips_;
  online::FlowTable flows_;
  Bookings bookings_;

  std::map<std::string, NodeId> node_ids_;
  std::map<std::string, ClipId> clip_ids_;
  std::vector<NodeHealth> health_;
  AdmissionCounts admissions_;
  bool recovering_ = true;
  std::set<std::string> cut_off_;  // the requests that were last named as such
  Changes changes_;
};

}  // namespace dmcast::planner::state
