#include "common/protocol/clip_profile.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

namespace dmcast::protocol {
namespace {

std::uint64_t densest(const std::vector<Duration>& dues, Duration span) {
  std::size_t most = 0;
  for (std::size_t first = 0, end = 0; first < dues.size(); ++first) {
    while (end < dues.size() && dues[end] <= dues[first] + span) ++end;
    most = std::max(most, end - first);
  }
  return most;
}

TEST(ClipProfile, BoundsEveryWindowOfAQuietOpeningThenTenTimesTheRate) {
  std::mt19937 random(1);
  std::vector<Duration> dues;
  ProfileBuilder builder;
  for (Duration due{}; due < 120s; due += Duration(random() % (due < 60s ? 50'000 : 5'000))) {
    if (dues.size() == 900) due += 3s;
    dues.push_back(due);
    builder.add(due);
  }
  const ClipProfile profile = builder.finish(max_payload_size);

  for (Duration span = 1ms; span < 200s; span = span * 5 / 4) {
    EXPECT_GE(profile.packets_within(span), densest(dues, span)) << span.count();
    EXPECT_LE(profile.packets_within(span), densest(dues, span * 104 / 100 + 10ms)) << span.count();
  }
  EXPECT_EQ(profile.packets_within(forever), dues.size());
  EXPECT_TRUE(std::ranges::is_sorted(profile.windows, {}, &ClipProfile::Window::packets));
}

TEST(ClipProfile, AConstantClipNeedsItsRatePlusHeaders) {
  const auto profile = ClipProfile::constant(1h, {4'000'000});
  EXPECT_NEAR(static_cast<double>(profile.wire_rate(100ms).per_second), 4e6 * 1422 / 1316, 5000);
  EXPECT_NEAR(static_cast<double>(profile.packets_within(1min)), 22'796 * 1.01, 230);
}

TEST(ClipProfile, AnEndlessClipHasWindowsOfAnyLength) {
  const auto profile = ClipProfile::constant(forever, {8 * 1316});
  EXPECT_NEAR(static_cast<double>(profile.packets_within(48h)), 48 * 3600, 2);
}

}  // namespace
}  // namespace dmcast::protocol
