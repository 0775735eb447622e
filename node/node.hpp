#pragma once

#include "control/clock_follower.hpp"
#include "io/huge_page_pool.hpp"
#include "node/media_port.hpp"
#include "node/options.hpp"
#include "node/planner_link.hpp"
#include "node/viewers/viewers.hpp"
#include "stream/engine.hpp"

namespace dmcast::node {

enum class Role { relay, server };

/// The daemon around an engine: its sockets, its clock, its viewers and its link to the planner.
/// A relay is no more than this; the server adds clips. All but the link runs on one thread.
class Node final : Host {
 public:
  /// Throws BadInput for a bad flag, and Failure if a port cannot be had.
  Node(const Options& options, Role role);

  /// Returns at SIGINT or SIGTERM.
  void run();

  io::Loop& loop() { return loop_; }
  ClusterTime now() const override { return clock_.at(monotonic_now()); }
  ClusterTime cluster_time(Duration monotonic) const { return clock_.at(monotonic); }

  /// The server's part: it is shown each configuration, and supplies the clips that it names.
  std::function<void(const control::Configuration&)> on_configuration;
  void provide(const std::string& clip, std::shared_ptr<const stream::PacketSource> file);
  void ingest(const std::string& clip, const stream::Packet& packet) {
    engine_.ingest(clip, packet, now());
    wake();
  }
  void report(const control::ClipReport& report);

 private:
  const control::Configuration& configuration() const override { return configuration_; }
  bool tell_planner(control::Message message) override;
  const stream::OutputSpec* find_request(const std::string& request) const override;
  bool attach(stream::StreamId id, stream::Sink& sink,
              std::optional<stream::PacketNumber> resume_at) override;
  void detach(stream::StreamId id, const stream::Sink& sink) override { engine_.detach(id, sink); }
  void repair(const stream::Nack& nack) override { engine_.repair(nack); }

  void receive(control::Message& message, Duration received);
  void join_when_settled();
  void configure(control::Configuration& configuration);
  void receive_media(io::UdpSocket& socket);
  void advance();
  /// Brings the timer forward if the engine's deadline has come nearer.
  void wake();
  control::Status measure();
  void send_status();
  /// A node without streams has less to say, and wakes less often.
  void set_idle(bool idle);

  enum class Stage { away, settling, joined };

  Options options_;
  Role role_;
  ViewerOptions viewer_options_;
  std::string incarnation_;
  io::Loop loop_;
  control::ClockFollower clock_;
  control::Configuration configuration_;
  std::map<std::string, control::ClipReport> clip_reports_;
  Stage stage_ = Stage::away;
  std::string cluster_;
  Endpoint media_address_;
  std::vector<stream::Delivery> deliveries_;  // not yet told to the planner
  bool idle_ = false;
  std::uint64_t failures_logged_ = 0;

  MediaPort media_;
  io::UdpSocket push_;
  io::HugePagePool ring_memory_;
  stream::Engine engine_;
  io::Timer engine_timer_;
  ClusterTime wakes_at_ = never;
  io::Timer status_timer_;
  io::Timer trim_timer_;
  io::SignalWatch signals_;
  PlannerLink planner_;
  Viewers viewers_;  // last, so that its sessions can take their leave of all the rest
};

}  // namespace dmcast::node
