#pragma once

#include <vector>

#include "planner/model/costs.hpp"
#include "planner/model/plan.hpp"

namespace dmcast::planner {
inline namespace model {

/// The highest sum, at any instant, of amounts that are each taken for a period.
class Peak {
 public:
  void add(Interval period, Amount amount);
  Amount highest();

 private:
  std::vector<std::pair<Duration, Amount>> changes_;
};

/// The most that a plan takes of a relay and of the link into it, at any instant.
struct Usage {
  std::size_t connections = 0;  ///< Over the whole plan.
  Amount streams = 0;
  Duration video{};   ///< In its buffers, without slack.
  Amount link = 0;    ///< In the unit of the link's limit.
  Amount memory = 0;  ///< In the unit of the relay's limit.
};

/// By NodeId.
std::vector<Usage> measure_usage(const Network& network, const std::vector<Connection>& connections);

/// What a plan is judged by: the objective first, then what breaks a tie.
struct Score {
  /// Microseconds of video, or connections for traffic.
  Amount value = 0;
  /// Connections, or microseconds of video for traffic.
  Amount tie_break = 0;
  /// The sum of the relays' peaks, which max-memory leaves open.
  Amount total_video = 0;

  auto operator<=>(const Score&) const = default;
};

Score score_of(Objective objective, const std::vector<Usage>& usage);

/// A Score's value in the unit of Plan::value.
double plan_value(Objective objective, double amount);

}  // namespace model
}  // namespace dmcast::planner
