#pragma once

#include <vector>

#include "planner/offline/anneal/layout_usage.hpp"

namespace dmcast::planner::offline::anneal {

/// One clip at one relay.
///
/// Between moves, the spans are in order and apart, each ends on a demand, and each demand is in a span.
struct Lane {
  NodeId node = 0;
  ClipId clip = 0;
  Lane* parent = nullptr;  ///< Null below the server, which can send any start.
  Amount stream_cost = 1;
  /// The starts of its own requests and of its children's connections, in order and with repeats.
  std::vector<Duration> demands;
  std::vector<StartRange> spans;

  /// How many spans start at or before `time`.
  std::size_t spans_until(Duration time) const;
  /// The index of the first demand at or after `time`.
  std::size_t demand_from(Duration time) const;
};

/// A plan in a form that can be edited and rolled back, with its usage.
class Layout {
 public:
  /// Only the starts of `connections` matter: each buffer is made just long enough, and a connection that
  /// feeds nothing is dropped. Limits may be broken.
  Layout(const Problem& problem, const std::vector<Connection>& connections);
  Layout(const Layout&) = delete;
  Layout& operator=(const Layout&) = delete;

  void insert_demand(Lane& lane, Duration time);
  void erase_demand(Lane& lane, Duration time);
  void insert_span(Lane& lane, std::size_t index, StartRange span);
  void erase_span(Lane& lane, std::size_t index);
  void replace_span(Lane& lane, std::size_t index, StartRange span);

  void commit();
  void rollback();

  /// In the order of their nodes.
  std::vector<Lane>& lanes() { return lanes_; }
  LayoutUsage& usage() { return usage_; }
  std::vector<Connection> connections() const;

 private:
  struct Edit {
    enum class Kind { insert_demand, erase_demand, insert_span, erase_span, replace_span };
    Kind kind{};
    Lane* lane = nullptr;
    std::size_t index = 0;
    StartRange before;
  };

  void make_lanes(const Problem& problem);
  void adopt(Lane& lane, const std::vector<Connection>& sorted);
  void book(const Lane& lane, StartRange span, Amount sign);

  std::vector<Lane> lanes_;
  LayoutUsage usage_;
  std::vector<Edit> edits_;
};

}  // namespace dmcast::planner::offline::anneal
