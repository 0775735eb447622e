#include "common/ts/live_clock.hpp"

namespace dmcast::ts {
namespace {

/// A PCR may run this much further than the time between arrivals, and step back this much by reordering.
constexpr Duration most_ahead = 2s;
constexpr Duration most_behind = 150ms;
/// Keeps frames on the two sides of a jump from overlapping when no time passed between them.
constexpr Duration least_pause = 200ms;

}  // namespace

bool LiveClock::add(Duration pcr, Duration now) {
  const auto reading = std::chrono::round<Ticks>(pcr);
  const Duration pause = now - last_at_;
  Ticks step = clock_distance(last_.value_or(reading), reading);
  const bool jumped = last_ && (step > pause + most_ahead || step < -most_behind);
  if (jumped) {
    const auto wanted = std::chrono::round<Ticks>(std::max(pause, least_pause));
    shift_ = (shift_ + wanted - step) % clock_cycle;
    step = wanted;
  }
  elapsed_ += step;
  last_ = reading;
  last_at_ = now;
  return jumped;
}

}  // namespace dmcast::ts
