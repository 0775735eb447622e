#pragma once

#include "common/io/control_link.hpp"
#include "common/io/listener.hpp"
#include "planner/daemon/planner.hpp"
#include "planner/state/configuration_feed.hpp"

namespace dmcast::planner::daemon {

/// The planner's end of the control links: passes the nodes' news to the state, and keeps each node's
/// configuration up to date.
class NodeLinks {
 public:
  /// Connections that have not yet proved the secret and named a node.
  static constexpr std::size_t most_strangers = 256;

  /// With `ignore_addresses`, every node takes a free port on its way to the planner.
  NodeLinks(io::Loop& loop, Planner& planner, const Endpoint& local, const std::string& secret,
            bool ignore_addresses);
  NodeLinks(const NodeLinks&) = delete;
  NodeLinks& operator=(const NodeLinks&) = delete;
  /// Closes the links, and takes no node for lost.
  ~NodeLinks();

  Endpoint local() const { return listener_.local(); }

 private:
  /// Rises with each connection, so it also tells their order.
  using PeerId = std::uint64_t;

  struct Peer {
    PeerId id = 0;
    std::optional<io::ControlLink> link;
    Endpoint address;
    std::optional<NodeId> node;  // once it is welcomed
    std::string name;
    protocol::Welcome welcome;
    bool takes_deltas = false;
    bool encrypts = false;
    Duration round_trip{};
    Duration ping_interval = protocol::ping_interval;
    std::int64_t last_heard = 0;  // at which check
    std::int64_t next_look = 0;
    std::optional<state::ConfigurationFeed> feed;  // once it is ready
    // One configuration is on its way at a time, so changes that come faster than a node reads them coalesce.
    std::uint64_t version = 0;
    bool applying = false;
    bool stale = false;
  };

  void accept(Descriptor socket, const Endpoint& address);
  void receive(Peer& peer, protocol::Message& message);
  void greet(Peer& peer, const protocol::Hello& hello);
  /// Throws BadInput if the node has followed a planner that took over after this one.
  void check_term(const protocol::Hello& hello) const;
  /// Throws BadInput unless the topology lets it be that node.
  void authorise(const Peer& peer, NodeId node) const;
  void receive_news(Peer& peer, NodeId node, protocol::Message& message);
  protocol::Welcome welcome_for(NodeId node) const;
  void spread(state::Changes& changes);
  void revoke(const state::Booking& booking);
  void configure(Peer& peer);
  void send_whole(const Peer& peer, protocol::Configuration configuration);
  void drop(Peer& peer, const std::string& why);
  static std::int64_t silent_at(const Peer& peer);
  void watch(Peer& peer);
  void drop_silent();
  void drop_outdated();
  void dismiss(Peer& peer);
  void complain(const std::string& complaint);

  io::Loop& loop_;
  Planner& planner_;
  std::string secret_;
  io::Tls tls_;
  bool ignore_addresses_;
  PeerId last_peer_ = 0;
  std::unordered_map<PeerId, Peer> peers_;
  std::set<PeerId> strangers_;
  std::unordered_map<NodeId, Peer*> by_node_;
  std::int64_t checks_ = 0;
  std::set<std::pair<std::int64_t, PeerId>> watched_;  // by Peer::next_look

  /// The clips of a whole configuration, which a thousand relays may want at once. Theirs, and the server's.
  struct ClipList {
    std::uint64_t revision = 0;
    std::shared_ptr<const std::vector<protocol::ClipEntry>> entries;
  };
  std::array<ClipList, 2> clip_lists_;

  std::map<std::string, Duration> complaints_;
  io::Timer check_;
  io::Listener listener_;
  io::Worker encoder_;
};

}  // namespace dmcast::planner::daemon
