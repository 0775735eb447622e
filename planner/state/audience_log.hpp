#pragma once

#include <deque>

#include "planner/state/records.hpp"

namespace dmcast::planner::state {

/// One stretch of play of a stored clip.
struct Viewing {
  ClusterTime time;
  std::string at;
  std::string clip;
  Duration from{};
  Duration watched{};
};

/// What was watched lately. It is not stored, so it begins anew with the planner.
class AudienceLog {
 public:
  static constexpr Duration longest_kept = 24h * 7;
  static constexpr std::size_t most_kept = 200'000;

  void add(Viewing viewing) {
    ended_.push_back(std::move(viewing));
    while (ended_.size() > most_kept || ended_.front().time < ended_.back().time - longest_kept)
      ended_.pop_front();
  }

  const std::deque<Viewing>& ended() const { return ended_; }

 private:
  std::deque<Viewing> ended_;
};

}  // namespace dmcast::planner::state
