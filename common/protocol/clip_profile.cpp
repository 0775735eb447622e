#include "common/protocol/clip_profile.hpp"

#include <algorithm>
#include <cmath>

namespace dmcast::protocol {
namespace {

constexpr Duration finest_step = 5ms;
constexpr int level_count = 20;  // the longest window is then about four days

}  // namespace

ClipProfile ClipProfile::constant(Duration length, BitRate rate, std::size_t payload_size) {
  const double per_second = static_cast<double>(rate.per_second) / static_cast<double>(8 * payload_size);
  const auto packets_in = [&](Duration span) {
    return static_cast<std::uint64_t>(std::ceil(to_seconds(span) * per_second));
  };
  ClipProfile profile{length, length < forever ? packets_in(length) : 0, payload_size};
  for (Duration span = finest_step; span < std::min<Duration>(length, 24h); span += span / 64) {
    profile.windows.push_back({span, packets_in(span)});
  }
  const Duration longest = std::min<Duration>(length, 24h);
  profile.windows.push_back({longest, packets_in(longest)});
  return profile;
}

std::uint64_t ClipProfile::packets_within(Duration span) const {
  if (span >= length) return packets;
  // A span beyond the table is so many of its longest window, and a rest.
  const Window& longest = windows.back();
  const auto wholes = static_cast<std::uint64_t>(span / longest.length);
  const auto rest = std::ranges::lower_bound(windows, span % longest.length, {}, &Window::length);
  const std::uint64_t bound = wholes * longest.packets + rest->packets;
  return length < forever ? std::min(bound, packets) : bound;
}

BitRate ClipProfile::wire_rate(Duration patience) const {
  double per_second = 0;
  for (const Window& window : windows) {
    per_second =
        std::max(per_second, static_cast<double>(window.packets) / to_seconds(window.length + patience));
  }
  return {std::llround(std::ceil(per_second * static_cast<double>(8 * (payload_size + wire_overhead))))};
}

ProfileBuilder::ProfileBuilder() {
  for (int i = 0; i < level_count; ++i) {
    const Duration step = finest_step * (1 << i);
    levels_.push_back({.step = step, .step_end = step});
  }
}

void ProfileBuilder::Level::end_step(std::uint64_t total) {
  for (std::size_t k = 0; k < history; ++k) most[k] = std::max(most[k], total - total_before[k]);
  std::shift_right(total_before.begin(), total_before.end(), 1);
  total_before[0] = total;
  step_end += step;
}

void ProfileBuilder::add(Duration due) {
  for (Level& level : levels_) {
    if (due < level.step_end) break;  // a longer step ends only where a shorter one does
    for (std::size_t k = 0; k <= history && due >= level.step_end; ++k) level.end_step(packets_);
    level.step_end = (due / level.step + 1) * level.step;
  }
  ++packets_;
  last_due_ = due;
}

ClipProfile ProfileBuilder::finish(std::size_t payload_size) const {
  ClipProfile profile{last_due_ + 1us, packets_, payload_size};
  Duration covered{};
  for (Level level : levels_) {
    level.end_step(packets_);
    // A stretch as long as k steps touches at most k+1 of them.
    for (std::size_t k = 1; k < history && covered < profile.length; ++k) {
      const Duration length = level.step * static_cast<std::int64_t>(k);
      if (length <= covered) continue;
      profile.windows.push_back({length, level.most[k]});
      covered = length;
    }
  }
  return profile;
}

}  // namespace dmcast::protocol
