#pragma once

#include <unordered_set>

#include "planner/state/state.hpp"

namespace dmcast::planner::state {

/// The configurations for one control link. It remembers what the node has, and gathers what changes until
/// the node is ready for more.
class ConfigurationFeed {
 public:
  /// A node that does not take deltas gets a whole configuration each time. Peers' keys are made from
  /// `secret`.
  ConfigurationFeed(NodeId node, bool takes_deltas, std::string secret = "")
      : node_(node), takes_deltas_(takes_deltas), secret_(std::move(secret)) {}

  void note(NodeChanges changes);

  /// Absent if the node has all that it needs. A whole configuration comes without its clips, which are the
  /// same for all relays: see clip_entries(). Neither kind has its version yet.
  std::optional<protocol::Configuration> next(const State& state, ClusterTime now);

 private:
  protocol::Configuration whole(const State& state, ClusterTime now);
  protocol::Configuration delta(const State& state, ClusterTime now);
  bool is_due(const State& state, const online::Flow& flow) const;
  /// Each adds the stream, or names it as removed if the node has it and should not.
  void add_flow(const State& state, online::FlowId id, ClusterTime now, protocol::Assignment& assignment);
  void add_live_input(const State& state, const std::string& clip, protocol::Assignment& assignment);
  void add_peer(const State& state, NodeId peer, protocol::Assignment& assignment);
  void note_sent(protocol::StreamId id, bool sent, protocol::Assignment& assignment);

  NodeId node_;
  bool takes_deltas_;
  std::string secret_;
  NodeChanges changes_;

  // What the node has.
  std::optional<protocol::Configuration> settings_;
  std::vector<Endpoint> children_;
  /// All that a peer is made from, which is quicker to compare than the peer is to make.
  using PeerStamp =
      std::tuple<std::string, Endpoint, std::optional<std::int64_t>, std::optional<std::int64_t>>;
  std::map<NodeId, PeerStamp> peers_;
  std::unordered_set<protocol::StreamId> streams_;
  std::uint64_t catalogue_revision_ = 0;
};

}  // namespace dmcast::planner::state
