#pragma once

#include "planner/model/random.hpp"
#include "planner/offline/anneal/layout.hpp"

namespace dmcast::planner::offline::anneal {

/// Changes to one lane, each carried up the tree so that every connection stays fed.
/// Where a relay above has a choice, the dice make it, with the odds on the cheaper way.
class Editor {
 public:
  Editor(const Problem& problem, Layout& layout, Random& random)
      : problem_(problem), layout_(layout), random_(random) {}

  /// Gives the demands from `start` to the end of their span a connection of their own.
  /// There must be demands in that span both before `start` and at or after it.
  void split(Lane& lane, Duration start);
  /// Joins a span to the one before it.
  void merge(Lane& lane, std::size_t index);
  /// Moves a span's start: to after the span before it, and no later than its first demand.
  void slide(Lane& lane, std::size_t index, Duration start);

 private:
  /// `leaving` is a demand that is about to be withdrawn.
  void serve(Lane* lane, Duration time, std::optional<Duration> leaving = {});
  void withdraw(Lane* lane, Duration time);
  bool link_has_room(const Lane& lane, Duration start) const;

  const Problem& problem_;
  Layout& layout_;
  Random& random_;
};

}  // namespace dmcast::planner::offline::anneal
