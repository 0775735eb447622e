#pragma once

#include <atomic>
#include <list>

#include "common/io/control_link.hpp"
#include "common/io/worker.hpp"
#include "config/topology.hpp"

namespace dmcast::relay::link {

/// A node's link to the active planner, on a thread of its own so that TLS and JSON never delay a packet.
/// While it has none it dials all planners side by side, with back-off, so that one which hangs does not
/// hold up the others. It keeps the first that welcomes it.
class PlannerLink {
 public:
  /// Called on the node's loop.
  struct Handlers {
    /// For each attempt.
    std::function<protocol::Hello()> hello;
    /// `received` is on the monotonic clock.
    std::function<void(protocol::Message& message, Duration received)> on_message;
    std::function<void()> on_lost;
  };

  /// `planners` are addresses with commas between them. Throws BadInput.
  PlannerLink(io::Loop& node_loop, std::string_view planners, const std::string& secret, Handlers handlers);

  /// From the node's thread. Dropped if there is no link.
  void send(protocol::Message message);
  /// Sends a ping now, beside the regular ones.
  void ping();
  void ping_every(Duration interval);

  Duration round_trip() const { return round_trip_; }
  /// This machine's address on the way to the planner, once a message has come.
  IpAddress local_address() const { return local_address_; }

 private:
  struct Candidate {
    Candidate(PlannerLink& owner, config::HostPort address);

    config::HostPort address;
    std::optional<io::ControlLink> link;
    io::Timer redial;
    io::Timer give_up;
    Duration back_off{};
    std::string last_complaint;
  };

  void dial(Candidate& planner);
  void connect(Candidate& planner, const protocol::Hello& hello);
  void receive(Candidate& planner, protocol::Message message);
  void follow(Candidate& planner);
  void lose(Candidate& planner, const std::string& why);
  void send_ping();

  io::Loop& node_loop_;
  io::Tls tls_;
  Handlers handlers_;
  IpAddress local_address_;  // the node's thread alone touches it

  io::Loop loop_;
  std::list<Candidate> planners_;
  Candidate* active_ = nullptr;
  io::Timer heartbeat_;
  Duration ping_interval_ = protocol::ping_interval;
  Duration unanswered_for_{};
  std::uint64_t bytes_received_ = 0;
  std::atomic<Duration> round_trip_{};
  std::optional<io::LoopThread> thread_;
};

}  // namespace dmcast::relay::link
