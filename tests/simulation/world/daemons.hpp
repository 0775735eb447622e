#pragma once

#include "planner/daemon/api.hpp"
#include "planner/daemon/node_links.hpp"
#include "relay/node.hpp"
#include "tests/planner/flow_checker/flow_checker.hpp"
#include "tests/simulation/system/simulator.hpp"
#include "tests/simulation/world/clip.hpp"

/// The shipped daemons, put together as their programs do. The server's clips are made up.
namespace dmcast::test {

using Clips = std::map<std::string, std::shared_ptr<const MadeUpClip>>;

inline constexpr std::uint16_t control_port = 7400;
inline constexpr std::uint16_t api_port = 7401;
inline constexpr std::uint16_t rtsp_port = 8554;
inline constexpr std::uint16_t http_port = 8080;
inline const std::string cluster_secret = "the secret of a simulated cluster";
inline const std::string api_token = "the token of a simulated cluster";

/// A daemon on a host. Destroying it is kill -9.
template <typename Daemon>
class Running {
 public:
  template <typename... Args>
  explicit Running(Host& host, Args&&... args) : program_(std::make_shared<Program>(Program{host})) {
    Simulator::get().run_as(program_, [&] { daemon_.emplace(std::forward<Args>(args)...); });
  }
  Running(const Running&) = delete;
  Running& operator=(const Running&) = delete;
  ~Running() {
    program_->alive = false;
    Simulator::get().run_as(program_, [&] { daemon_.reset(); });
  }

  const ProgramPtr& program() const { return program_; }
  Daemon* operator->() { return &*daemon_; }
  const Daemon* operator->() const { return &*daemon_; }

 private:
  ProgramPtr program_;
  std::optional<Daemon> daemon_;
};

/// What is around the planner, which outlasts it.
struct PlannerMachine {
  bool disk_is_full = false;
  std::size_t rows_written = 0;
  std::function<void()> on_written;
  Failures failures = Failures::none;
};

/// After every change to the flows, check_flows() must find no fault, or Failure leaves the simulator.
struct PlannerDaemon {
  /// `folder` has topology.yaml, and gets the state.
  PlannerDaemon(const std::filesystem::path& folder, PlannerMachine& machine);

  io::Loop loop;
  planner::daemon::Planner planner;
  planner::daemon::NodeLinks links;
  planner::daemon::Api api;
  io::HttpServer api_server;
};

class NodeDaemon {
 public:
  /// Only the server has `clips`. It feeds each live clip 50 packets a second.
  NodeDaemon(const relay::Options& options, const Clips* clips);

  /// Offers a clip's packets anew, as if its file had changed.
  void prepare(const std::string& name);

  relay::Node node;

 private:
  void configure(const protocol::Configuration& configuration);
  void ingest();

  const Clips* clips_;
  std::map<std::string, protocol::ClipEntry> known_;
  protocol::PacketNumber live_number_;
  io::Timer live_timer_;
};

}  // namespace dmcast::test
