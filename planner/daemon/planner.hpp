#pragma once

#include <thread>

#include "common/io/loop.hpp"
#include "common/io/worker.hpp"
#include "config/load.hpp"
#include "planner/daemon/store.hpp"
#include "planner/offline/solve.hpp"

namespace dmcast::planner::daemon {

/// The coordinator with what it needs around it to run: a clock, a store, the topology file and a solver.
class Planner {
 public:
  struct Options {
    std::filesystem::path topology;
    std::filesystem::path store;
    std::optional<Objective> objective;
    offline::SolveOptions solve;
    bool new_run = false;
    /// How long the run waits for nodes that have not joined, once the clips are ready.
    Duration wait_for_nodes{};
    bool wait_for_clients = false;
  };

  /// Thrown out of the loop when the topology's requests have no plan.
  struct NoPlan : Failure {
    using Failure::Failure;
  };

  Planner(io::Loop& loop, Options options);

  /// Told which nodes need a new configuration, once the change is stored.
  std::function<void(const std::set<NodeId>&)> on_changed;
  /// Called after a reload, when node ids may have moved.
  std::function<void()> on_reloaded;

  ClusterTime now() const { return ClusterTime(monotonic_now() + clock_offset_); }
  state::Moment moment() const;
  /// A planner that has restarted takes its clock from the first of its nodes to come back, since that is the
  /// clock that the streams are running by, whatever this machine's wall clock has done meanwhile.
  void offer_clock(const protocol::Hello& hello);

  const state::Coordinator& state() const { return coordinator_; }
  /// For making a change, which is stored and sent out soon after, together with any others.
  state::Coordinator& change();
  /// Stores and sends out the changes now. Throws Failure if they cannot be stored.
  void commit();

  /// Reads the topology file again. Throws BadInput, and leaves the old topology in force, if it is at fault.
  void reload();

  /// What the run is waiting for.
  std::vector<std::string> awaited() const;

 private:
  config::Topology load_topology(config::ClipFiles files) const;
  state::Records load_records();
  void tick();
  void begin_when_ready();
  void begin(state::FirstRequests first, const Plan& plan, bool start_is_fixed);
  Duration warm_up() const;

  io::Loop& loop_;
  Options options_;
  Duration clock_offset_ = wall_now().time_since_epoch() - monotonic_now();
  mutable Duration wall_lead_{};  // over the cluster's clock
  Duration started_ = monotonic_now();
  bool clock_settled_ = false;
  Store store_;
  state::Coordinator coordinator_;
  io::Timer upkeep_;
  io::Timer commit_timer_;
  bool commit_due_ = false;
  bool store_failing_ = false;
  std::optional<Duration> clips_ready_at_;
  std::string last_awaited_;
  bool solving_ = false;
  io::Worker solver_{loop_};
};

}  // namespace dmcast::planner::daemon
