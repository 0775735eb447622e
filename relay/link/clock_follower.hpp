#pragma once

#include <deque>
#include <optional>

#include "common/protocol/messages.hpp"

namespace dmcast::relay::link {

/// A node's estimate of the planner's clock, kept on its own monotonic clock, so that neither NTP nor a
/// wall clock that steps has any say. Once settled it only slews, and it holds its rate without the planner.
class ClockFollower {
 public:
  /// So many samples are taken at once, and may step the clock, before a node begins to send.
  static constexpr std::size_t samples_to_settle = 4;

  /// Until its first sample, it is this far ahead of the monotonic clock.
  explicit ClockFollower(Duration offset = {}) : anchor_{.offset = offset} {}

  void sample(const protocol::Pong& pong, Duration received);
  bool settled() const { return samples_.size() >= samples_to_settle; }

  ClusterTime at(Duration monotonic) const;

 private:
  /// The cluster's clock less the monotonic clock, at one moment.
  struct Sample {
    Duration taken{};
    Duration offset{};
    Duration round_trip{};
  };

  std::deque<Sample> samples_;
  std::optional<Sample> baseline_;  // an early sample, against which drift shows
  Duration shortest_span_{};        // from the baseline, before the drift is worth believing
  Sample anchor_;
  double drift_ = 0;
  Duration correction_{};  // worked in gradually from the anchor on
};

}  // namespace dmcast::relay::link
