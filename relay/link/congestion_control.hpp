#pragma once

#include <deque>
#include <optional>

#include "common/base/units.hpp"

namespace dmcast::relay::link {

/// Holds read-ahead and fill back when the link's queues grow, as LEDBAT (RFC 6817) does, so that they yield
/// to streams and to other people's traffic. It also notices a link that carries less than it should.
class CongestionControl {
 public:
  /// Taken with each echo's reply.
  struct Sample {
    ClusterTime time;
    Duration least_round_trip{};
    Duration queueing{};
    /// All that has come so far, and of that the packets that had to be asked for again.
    std::uint64_t bytes = 0;
    std::uint64_t damaged_packets = 0;
    bool fetching_spare = false;
  };

  /// `limit` is the link's `bandwidth`, if that is a rate.
  void take(const Sample& sample, std::optional<BitRate> limit);

  std::optional<BitRate> ceiling() const { return ceiling_; }
  /// Only while it is well below the limit.
  std::optional<BitRate> measured_rate(ClusterTime now) const {
    return now < measured_at_ + 1min ? std::optional(measured_rate_) : std::nullopt;
  }
  BitRate repair_rate() const { return repair_rate_; }

 private:
  struct Past : Sample {
    BitRate rate;  // over the second before it
    bool congested = false;
  };

  void measure(BitRate limit);

  std::deque<Past> past_;
  BitRate highest_rate_;
  BitRate repair_rate_;
  std::optional<BitRate> ceiling_;
  ClusterTime next_cut_;
  BitRate measured_rate_;
  ClusterTime measured_at_;
};

}  // namespace dmcast::relay::link
