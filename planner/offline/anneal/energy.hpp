#pragma once

#include "planner/offline/anneal/layout.hpp"

namespace dmcast::planner::offline::anneal {

/// What annealing lowers: a smooth form of the objective, plus a fine on each broken limit, in microseconds
/// of video. It is a sum over relays, so a move is judged by the relays that it touches.
class Energy {
 public:
  Energy(const Problem& problem, Layout& layout);

  /// About what one good move gains.
  double unit() const { return unit_; }

  /// Between moves. As `progress` goes from 0 to 1, peaks count more sharply. A fine rises while its limit is
  /// broken, and until near the end falls again while it holds.
  void retune(double progress);

  /// What the uncommitted move adds.
  double change();
  /// Takes the move that change() last measured as made.
  void accept();

 private:
  struct Relay {
    double energy = 0;
    double memory_fine = 1;
    double link_fine = 0;
    double time_per_memory = 1;  ///< Microseconds of video to a unit of its limit.
    double streams_per_link = 1;
  };

  double energy_of(NodeId node) const;

  Objective objective_;
  LayoutUsage& usage_;
  double gap_ = 1;
  double unit_ = 1;
  double highest_ = 1;
  int sharpness_ = 0;  ///< Peaks are norms of order 2^sharpness.
  std::vector<Relay> relays_;
  std::vector<double> proposed_;
};

}  // namespace dmcast::planner::offline::anneal
