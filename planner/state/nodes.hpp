#pragma once

#include <utility>

#include "common/protocol/credential.hpp"
#include "planner/online/capacity.hpp"
#include "planner/state/names.hpp"
#include "planner/state/records.hpp"

namespace dmcast::planner::state {

/// How a node last joined.
enum class Arrival {
  first,
  back,        ///< It had been lost, or its daemon has restarted.
  carrying_on  ///< It was the planner that was away.
};

/// What is known of a node while the planner runs, beyond its record.
struct NodeHealth {
  bool joined = false;
  ClusterTime since;                        ///< It joined or was lost, or the planner first knew of it.
  std::string error = "it has not joined";  ///< Why it is not joined.
  std::optional<protocol::Status> status;   ///< Its `starving` is sorted.
  online::Load planned_peak;                ///< The most that was ever planned for it.
  /// The RTP bytes of all stored clips that its link was ever planned to carry, at their average rates.
  Bytes planned_link_bytes;
  /// What its store has, by digest.
  std::map<std::string, protocol::StoredClip> stored_clips;
  ClusterTime unlinked_since = never;
  ClusterTime latency_tried_at;  ///< When another latency last turned out not to fit.
  std::string version;           ///< Of its program; empty until it has joined.
  Arrival arrival = Arrival::first;
  std::uint64_t restarts = 0;
  std::vector<ClusterTime> restarted_at;  ///< The latest few.
  /// The packets that its link is not to blame for, by words such as "while origin was down".
  std::map<std::string, std::uint64_t> lost_by_occasion;
};

/// Who the nodes are, where they are, and whether they are in touch.
class Nodes {
 public:
  /// Nodes dial again within two seconds, so one that is still away after this long is down.
  static constexpr Duration time_to_rejoin = 5s;

  Nodes(std::vector<NodeRecord> stored, ClusterTime now);

  /// Vacant places included.
  std::size_t size() const { return records_.size(); }
  std::optional<NodeId> find(const std::string& name) const { return names_.find(name); }
  NodeId id_of(const std::string& name) const { return names_.at(name); }
  const NodeRecord& operator[](NodeId id) const { return records_[id]; }
  const NodeHealth& health(NodeId id) const { return health_[id]; }
  /// As the topology has it, whose ids for its parents are not these.
  const config::Node& given(NodeId id) const { return given_[id]; }
  /// Those that are not joined, by since when.
  const std::set<std::pair<ClusterTime, NodeId>>& absent() const { return absent_; }
  /// Those that count as alive, and have not joined in time.
  std::vector<NodeId> overdue(ClusterTime now) const;

  /// Throws BadInput if there is no such node, or the node speaks another protocol.
  NodeId identify(const protocol::Hello& hello) const;

  /// That of the credential which the topology gives it at present.
  std::string own_identity(NodeId id) const {
    return protocol::node_identity(given_[id].name, given_[id].credential.value_or(1));
  }
  /// Throws BadInput unless a daemon that has proved this identity may be that node.
  void authorise(NodeId id, const std::string& identity) const;

  struct Renewal {
    std::vector<NodeId> ids;  ///< By the topology's order.
    std::vector<std::pair<NodeId, std::string>> removed;
  };
  /// Takes a topology's nodes. One that is added to a running cluster is dead until its daemon is there.
  Renewal renew(const std::vector<config::Node>& given, bool running, ClusterTime now);

  void join(NodeId id, const protocol::Ready& ready, const std::string& identity, ClusterTime now);
  void lose(NodeId id, const std::string& why, ClusterTime now);
  /// Those that count as alive are out of touch, and have time to join again.
  void expect_all(ClusterTime now);
  void note_version(NodeId id, const std::string& version) { health_[id].version = version; }
  void note_status(NodeId id, protocol::Status status);
  void explain_loss(NodeId id, std::uint64_t packets, const std::string& occasion) {
    health_[id].lost_by_occasion[occasion] += packets;
  }
  /// Takes the clips out of the status. Returns since when its fetch link has been down, unless it is
  /// `excused`.
  ClusterTime note_store(NodeId id, protocol::StoreStatus& status, bool excused, ClusterTime now);
  void set_latency(NodeId id, Duration latency);
  void note_latency_tried(NodeId id, ClusterTime now) { health_[id].latency_tried_at = now; }
  void note_plan(NodeId id, const online::Load& load);
  void note_planned_bytes(NodeId id, Bytes more) { health_[id].planned_link_bytes += more; }
  /// The planner's clock was set by this much as it started.
  void shift_clock(Duration step);

  bool has_changes() const { return !changed_.empty(); }
  std::set<NodeId> take_changes() { return std::exchange(changed_, {}); }

 private:
  void put(NodeId id, NodeRecord record, ClusterTime now);
  void note_arrival(NodeId id, const std::string& incarnation, ClusterTime now);
  void set_joined(NodeId id, bool joined, ClusterTime since);

  Names names_{server_node + 1};
  std::vector<NodeRecord> records_;
  std::vector<NodeHealth> health_;
  std::vector<config::Node> given_;
  std::set<std::pair<ClusterTime, NodeId>> absent_;
  std::set<std::pair<ClusterTime, NodeId>> expected_;  // those of them that count as alive
  std::set<NodeId> changed_;
};

}  // namespace dmcast::planner::state
