#pragma once

#include "planner/daemon/solver.hpp"
#include "planner/state/topology_change.hpp"

namespace dmcast::planner::daemon {

class Planner;

/// Reads the topology file and puts it in force. Reading, comparing, looking up names and solving are all
/// done away from the loop.
class Reloader {
 public:
  Reloader(io::Loop& loop, Planner& planner) : planner_(planner), worker_(loop) {}

  /// For a planner that is starting, and may block. Throws BadInput.
  void load_first();
  /// After a failure the old topology stays in force. Those who ask while a reload is under way share the
  /// next one.
  void reload(Done done);

 private:
  using Change = std::shared_ptr<const state::TopologyChange>;

  void read();
  void apply(const Change& change, const Subproblems& replanning);
  void finish(const std::exception_ptr& failure);

  Planner& planner_;
  std::vector<Done> current_;
  std::vector<Done> next_;
  io::Worker worker_;
};

}  // namespace dmcast::planner::daemon
