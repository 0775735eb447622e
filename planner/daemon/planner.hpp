#pragma once

#include "planner/daemon/clock.hpp"
#include "planner/daemon/reloader.hpp"
#include "planner/daemon/run_starter.hpp"
#include "planner/daemon/standing.hpp"
#include "planner/daemon/store_writer.hpp"
#include "planner/state/changes.hpp"

namespace dmcast::planner::daemon {

/// The state with what it needs around it to run: a clock, a store, the topology file and a solver.
class Planner {
 public:
  struct Options {
    std::filesystem::path topology;
    std::optional<Objective> objective;
    offline::SolveOptions solve;
    bool new_run = false;
    /// How long the run waits for nodes that have not joined, once the clips are ready.
    Duration wait_for_nodes{};
    bool wait_for_clients = false;
    /// May block, and is called on other threads once the planner runs.
    std::function<Endpoint(const std::string& host, std::uint16_t port)> look_up = Endpoint::resolve;
  };

  /// Thrown out of the loop when the topology's requests have no plan.
  struct NoPlan : Failure {
    using Failure::Failure;
  };

  /// Takes up the stored run, if there is one, under a topology that may have been edited since.
  /// Throws BadInput if the edits would displace a viewer.
  Planner(io::Loop& loop, Options options, std::unique_ptr<Store> store);

  /// Told what has changed for the nodes.
  std::function<void(state::Changes&)> on_changed;
  std::function<void()> on_reloaded;
  /// Told of an unbooked viewer whom the operator is cancelling.
  std::function<void(const state::Booking&)> on_revoked;
  /// Told that a node has followed a planner with a higher term than this one's.
  std::function<void(std::uint64_t term)> on_later_term;

  /// Unless it is active, nothing is decided and no node is told anything.
  Standing standing;
  /// It has let go of its nodes, and they have some seconds to join again before they count as down.
  void expect_nodes() { state_.nodes.expect_all(now()); }
  /// Nodes that did not know the secret.
  std::uint64_t wrong_secrets = 0;

  /// On the monotonic clock.
  Duration started() const { return started_; }
  const Options& options() const { return options_; }
  ClusterTime now() const { return clock_.now(); }
  state::Moment moment() const { return clock_.moment(); }
  /// A planner that has restarted takes its clock from the first of its nodes to come back, since that is the
  /// clock that the streams are running by, whatever this machine's wall clock has done meanwhile.
  void offer_clock(const protocol::Hello& hello);

  const state::State& state() const { return state_; }
  /// For making a change, which is sent out and stored soon after, together with any others.
  state::State& change();
  /// The same for what seldom changes anything that is sent or stored.
  void note_status(NodeId node, protocol::Status status);
  void note_version(NodeId node, const std::string& version) { state_.nodes.note_version(node, version); }
  /// Sends out the changes now, and has them stored.
  void commit(std::optional<StoreWriter::Waiter> waiter = std::nullopt);
  /// For a planner that is stopping. Throws Failure if the changes cannot be stored.
  void flush();
  const std::string& store_error() const { return writer_.error(); }

  Solver& solver() { return solver_; }
  /// Pending bookings that do not fit get the solver, and fail if that does not help.
  void place_misfits(const std::vector<state::Misfit>& misfits);

  void reload(Done done) { reloader_.reload(std::move(done)); }
  /// What the run is waiting for.
  std::vector<std::string> awaited() const { return starter_.awaited(); }
  bool is_planning_the_run() const { return starter_.is_solving(); }

 private:
  void tick();

  Options options_;
  Clock clock_;
  Duration started_ = monotonic_now();
  bool clock_settled_ = false;
  std::unique_ptr<Store> store_;
  state::State state_;
  io::Timer tick_timer_;
  io::Timer commit_timer_;
  bool commit_due_ = false;
  RunStarter starter_{*this};
  StoreWriter writer_;
  Solver solver_;
  Reloader reloader_;
};

}  // namespace dmcast::planner::daemon
