#pragma once

#include "planner/offline/paper/tree_heuristic.hpp"

/// The paper's Section 5: a path of relays, the broomstick, that ends in the hub.
namespace dmcast::planner::offline::paper {

struct Broom {
  /// From the server's child to the hub.
  std::vector<NodeId> stick;
  /// The streams that each link of the stick can usefully carry.
  std::vector<Amount> capacities;
  /// The hub's requests, in order and without repeats.
  std::vector<HubDemand> demands;
};

/// The increasing sequence that is equivalent to a bandwidth-capacity sequence: a link gains nothing from
/// more streams than a link below it can pass on (Lemma 5.1).
std::vector<Amount> reduce_capacities(std::vector<Amount> capacities);

/// Why the topology is not one broom for each child of the server, with links in streams. Empty if it is.
std::string broom_misfit(const Problem& problem);
std::vector<Broom> brooms_of(const Problem& problem);

/// Steps 1 to 3 of Broom_total_memory: collapses the stick into its narrowest link and solves that
/// chandelier. Returns the connections into the hub.
std::vector<Connection> solve_collapsed(const Problem& problem, const Broom& broom,
                                        ChandelierAlgorithm algorithm);

/// Broom_total_memory: the same connections cross every link, and the hub has all the buffers (Lemma 5.4).
/// It ignores memory limits, so the result may break them.
std::vector<Connection> broom_total_memory(const Problem& problem,
                                           ChandelierAlgorithm algorithm = chandelier_total_memory);

}  // namespace dmcast::planner::offline::paper
