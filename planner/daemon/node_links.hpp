#pragma once

#include <list>

#include "common/io/control_link.hpp"
#include "common/io/listener.hpp"
#include "planner/daemon/planner.hpp"

namespace dmcast::planner::daemon {

/// The planner's end of the control links: passes the nodes' news to the coordinator, and keeps each node's
/// configuration up to date.
class NodeLinks {
 public:
  /// Connections that have not yet proved the secret and named a node.
  static constexpr std::size_t most_strangers = 256;

  /// With `ignore_addresses`, every node takes a free port on its way to the planner.
  NodeLinks(io::Loop& loop, Planner& planner, const Endpoint& local, const std::string& secret,
            bool ignore_addresses);

  Endpoint local() const { return listener_.local(); }
  std::uint64_t wrong_secrets() const { return wrong_secrets_; }

 private:
  struct Peer {
    std::optional<io::ControlLink> link;
    Endpoint address;
    std::string name;  // empty until it is welcomed
    protocol::Welcome welcome;
    bool server = false;
    bool ready = false;
    Duration ping_interval = protocol::ping_interval;
    int silent_checks = 0;
    // One configuration is on its way at a time, so changes that come faster than a node reads them coalesce.
    std::uint64_t version = 0;
    bool applying = false;
    bool stale = true;
  };
  using Place = std::list<Peer>::iterator;

  void accept(Descriptor socket, const Endpoint& address);
  void receive(Place peer, protocol::Message& message);
  void greet(Place peer, const protocol::Hello& hello);
  void receive_news(Peer& peer, NodeId node, protocol::Message& message);
  protocol::Welcome welcome_for(NodeId node) const;
  void configure(Peer& peer);
  void drop(Place peer, const std::string& why);
  void drop_silent();
  void drop_outdated();
  void complain(const std::string& complaint);

  io::Loop& loop_;
  Planner& planner_;
  io::Tls tls_;
  bool ignore_addresses_;
  std::list<Peer> peers_;
  std::map<std::string, Place> by_name_;
  std::uint64_t wrong_secrets_ = 0;
  std::map<std::string, Duration> complaints_;
  io::Timer check_;
  io::Listener listener_;
};

}  // namespace dmcast::planner::daemon
