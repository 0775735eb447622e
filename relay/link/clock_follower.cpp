#include "relay/link/clock_follower.hpp"

#include <algorithm>

namespace dmcast::relay::link {
namespace {

constexpr std::size_t samples_kept = 32;
constexpr int slew_divisor = 50;  // corrections run at 2% of real time
constexpr Duration step_beyond = 1s;
constexpr Duration shortest_baseline = 2min;
constexpr Duration longest_baseline = 2h;  // a crystal's rate moves with its temperature
constexpr double most_drift = 1000e-6;

Duration scaled_by(Duration duration, double factor) {
  return from_seconds(to_seconds(duration) * factor);
}

}  // namespace

void ClockFollower::sample(const protocol::Pong& pong, Duration received) {
  const Duration round_trip = received - pong.sent;
  const Duration midway = pong.sent + round_trip / 2;
  const Duration offset_now = at(received).time_since_epoch() - received;
  const Sample newest{midway, pong.time.time_since_epoch() - midway, round_trip};
  // No delay on the way can explain this much, so it is another clock that we follow from here on.
  if (std::chrono::abs(newest.offset - offset_now) > step_beyond + round_trip) *this = ClockFollower();

  const bool may_step = !settled();
  samples_.push_back(newest);
  if (samples_.size() > samples_kept) samples_.pop_front();
  // The quickest exchange was the least skewed by queues. An old one has drifted since.
  const Sample best = std::ranges::min(samples_, {}, [&](const Sample& sample) {
    return sample.round_trip / 2 + scaled_by(received - sample.taken, 100e-6);
  });

  if (samples_.size() == samples_kept && (!baseline_ || best.taken - baseline_->taken > longest_baseline)) {
    baseline_ = best;
    shortest_span_ = drift_ == 0 ? shortest_baseline : longest_baseline / 4;
  }
  if (baseline_ && best.taken - baseline_->taken > shortest_span_) {
    const double drift =
        to_seconds(best.offset - baseline_->offset) / to_seconds(best.taken - baseline_->taken);
    drift_ = std::clamp(drift, -most_drift, most_drift);
  }
  const Duration target = best.offset + scaled_by(received - best.taken, drift_);
  anchor_ = {received, may_step ? target : offset_now};
  correction_ = target - anchor_.offset;
}

ClusterTime ClockFollower::at(Duration monotonic) const {
  const Duration elapsed = monotonic - anchor_.taken;
  const Duration reach = std::chrono::abs(elapsed) / slew_divisor;
  return ClusterTime(monotonic + anchor_.offset + scaled_by(elapsed, drift_) +
                     std::clamp(correction_, -reach, reach));
}

}  // namespace dmcast::relay::link
