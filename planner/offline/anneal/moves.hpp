#pragma once

#include "planner/offline/anneal/editor.hpp"

namespace dmcast::planner::offline::anneal {

/// Random changes to a layout, biased towards those that are likely to pay.
class Moves {
 public:
  Moves(const Problem& problem, Layout& layout, Random& random);

  /// Leaves its change uncommitted.
  void make_one();

  /// The number of choices in the layout, which sets how long a search should take.
  std::size_t size() const { return picks_.size(); }

 private:
  /// A span or a demand in a lane, and the gap before it.
  struct Place {
    Lane* lane = nullptr;
    std::size_t index = 0;
    Duration gap{};
  };

  Lane& pick_lane(NodeId node);
  Place pick_span(Lane& lane, std::optional<Duration> running_at);
  Place pick_demand(Lane& lane, std::optional<Duration> near);

  void split_large_gap(Lane& first_try, std::optional<Duration> near);
  void merge_small_gap(Lane& first_try, std::optional<Duration> running_at);
  void shift_cut(Lane& lane);
  void slide_start(Lane& lane);
  Duration slide_distance(const Lane& lane, Duration room);
  void rebalance_links();

  const Problem& problem_;
  Layout& layout_;
  Random& random_;
  Editor editor_;
  /// Whether a connection may gain by starting before its first demand (Remarks 5.2 and 5.3).
  bool early_starts_ = false;
  /// By ClipId: no connection starts before this.
  std::vector<Duration> floors_;
  /// Lanes in the order of their nodes, each as often as it has demands at first.
  std::vector<Lane*> picks_;
  std::vector<std::size_t> first_picks_;  ///< By NodeId, and one more.
  std::size_t made_ = 0;
  NodeId relay_ = 0;
  /// Where the move began, if clips end: only connections near it compete for the same link.
  std::optional<Duration> focus_;
};

}  // namespace dmcast::planner::offline::anneal
