#pragma once

#include <functional>
#include <memory>

#include "planner/online/tree.hpp"
#include "planner/state/state.hpp"

namespace dmcast::planner::state {

/// How a topology differs from the one in force. Working this out takes time in proportion to the file, and
/// needs nothing of the state, so it is done on another thread; applying it costs only what has changed.
struct TopologyChange {
  struct ChangedClip {
    std::string source;
    Clip clip;  ///< As far as the topology tells.
    Duration keep{};
    protocol::Convert convert;
    config::Labels labels;
    bool in_library = false;
  };

  std::shared_ptr<const config::Topology> topology;
  bool nodes_changed = false;
  std::string shape;               ///< For RunRecord::shape.
  std::vector<ChangedClip> clips;  ///< New or changed.
  std::vector<std::string> removed_clips;
  /// An edited request is on both lists.
  std::vector<Booking> requests;
  std::vector<std::string> removed_requests;
};

/// Finds the address that a request is pushed to. Throws BadInput.
using Resolver = std::function<Endpoint(const config::HostPort&)>;

TopologyChange compare_topologies(const config::Topology& old, config::Topology next, const Resolver& resolve,
                                  const Moment& now);

/// The same for a planner that is starting, and knows of the old topology only what was stored.
TopologyChange compare_with_stored(const State& stored, config::Topology next, const Resolver& resolve,
                                   const Moment& now);

}  // namespace dmcast::planner::state
