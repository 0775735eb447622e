#pragma once

#include <vector>

#include "planner/model/usage.hpp"
#include "planner/offline/anneal/load_profile.hpp"

namespace dmcast::planner::offline::anneal {

/// The starts that one connection can feed.
struct StartRange {
  Duration start{};
  Duration end{};

  bool operator==(const StartRange&) const = default;
};

/// What a plan takes of each relay and link, kept up to date as connections come and go.
class LayoutUsage {
 public:
  struct Account {
    LoadProfile link;
    LoadProfile video;
    LoadProfile bytes;
    bool in_bytes = false;
    Amount connections = 0;

    const LoadProfile& memory() const { return in_bytes ? bytes : video; }
    bool over() const { return link.over() || memory().over(); }
  };

  explicit LayoutUsage(const Problem& problem);

  /// Enters a connection with `sign` 1, or strikes it out with -1.
  void book_link(NodeId node, ClipId clip, Duration start, Amount stream_cost, Amount sign);
  void book_buffer(NodeId node, ClipId clip, StartRange span, Amount sign);

  /// Makes the bookings since the last commit or rollback final, or undoes them.
  void commit();
  void rollback();
  /// The relays with bookings since then, each once, in the order of their first.
  const std::vector<NodeId>& touched() const { return touched_; }
  /// The connections that the i-th of them has gained since then.
  Amount gained(std::size_t i) const { return accounts_[touched_[i]].connections - connections_before_[i]; }

  const Account& operator[](NodeId node) const { return accounts_[node]; }
  std::size_t size() const { return accounts_.size(); }
  /// Absent if all_at_once().
  const std::optional<Interval>& horizon() const { return horizon_; }
  Score score() const;
  /// Has each relay's video follow LoadProfile::refresh().
  void refresh(int squarings, double least_scale);

 private:
  Account& touch(NodeId node);
  void forget_touches();

  const Problem& problem_;
  std::optional<Interval> horizon_;
  std::vector<Account> accounts_;
  std::vector<char> is_touched_;
  std::vector<NodeId> touched_;
  std::vector<Amount> connections_before_;  ///< Beside `touched_`.
};

}  // namespace dmcast::planner::offline::anneal
