#pragma once

#include <atomic>

#include "common/io/control_link.hpp"
#include "common/io/worker.hpp"
#include "config/topology.hpp"

namespace dmcast::relay::link {

/// A node's link to the planner, on a thread of its own so that TLS and JSON never delay a packet.
/// It dials again, with back-off, whenever the link is lost.
class PlannerLink {
 public:
  /// Called on the node's loop.
  struct Handlers {
    /// An attempt has begun; whatever is sent now goes out once it succeeds.
    std::function<void()> on_dialling;
    /// `received` is on the monotonic clock.
    std::function<void(protocol::Message& message, Duration received)> on_message;
    std::function<void()> on_lost;
  };

  PlannerLink(io::Loop& node_loop, config::HostPort planner, const std::string& secret, Handlers handlers);

  /// From the node's thread. Dropped if there is no link.
  void send(protocol::Message message);
  /// Sends a ping now, beside the regular ones.
  void ping();
  void ping_every(Duration interval);

  Duration round_trip() const { return round_trip_; }
  /// This machine's address on the way to the planner, once a message has come.
  IpAddress local_address() const { return local_address_; }

 private:
  void dial();
  void receive(protocol::Message message);
  void lose(const std::string& why);
  void send_ping();

  io::Loop& node_loop_;
  config::HostPort planner_;
  io::Tls tls_;
  Handlers handlers_;
  IpAddress local_address_;  // the node's thread alone touches it

  io::Loop loop_;
  std::optional<io::ControlLink> link_;
  io::Timer redial_;
  io::Timer heartbeat_;
  Duration ping_interval_ = protocol::ping_interval;
  Duration back_off_{};
  int unanswered_pings_ = 0;
  std::uint64_t bytes_received_ = 0;
  std::atomic<Duration> round_trip_{};
  bool welcomed_ = false;
  std::string last_complaint_;
  std::optional<io::LoopThread> thread_;
};

}  // namespace dmcast::relay::link
