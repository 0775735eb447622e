#include "relay/link/congestion_control.hpp"

#include <gtest/gtest.h>

#include <algorithm>

namespace dmcast::relay::link {
namespace {

constexpr BitRate stated{10'000'000};

/// A link with a queue of up to 100 ms, and a fill that takes all that it is allowed.
struct FilledLink {
  /// Returns the average rate.
  double run(Duration length, double capacity, Duration others_queue = 0s) {
    constexpr Duration step = 250ms;
    const std::uint64_t before = bytes;
    for (const ClusterTime end = now + length; now < end; now += step) {
      const auto offered =
          static_cast<double>(std::min(control.ceiling().value_or(stated), stated).per_second);
      const double waiting = queued_bits + offered * to_seconds(step);
      const double carried = std::min(waiting, capacity * to_seconds(step));
      queued_bits = std::min(waiting - carried, capacity / 10);
      bytes += static_cast<std::uint64_t>(carried / 8);
      control.take({now, 20ms, from_seconds(queued_bits / capacity) + others_queue, bytes, 0, true}, stated);
    }
    return 8 * static_cast<double>(bytes - before) / to_seconds(length);
  }

  CongestionControl control;
  ClusterTime now{1000h};
  std::uint64_t bytes = 0;
  double queued_bits = 0;
};

TEST(CongestionControl, LeavesAnEmptyLinkAlone) {
  FilledLink link;
  EXPECT_NEAR(link.run(1min, 12e6), 10e6, 1e4);
  EXPECT_EQ(link.control.measured_rate(link.now), std::nullopt);
}

TEST(CongestionControl, YieldsToOthersButKeepsAShareAndComesBack) {
  FilledLink link;
  link.run(10s, 12e6, 50ms);
  EXPECT_NEAR(link.run(1min, 12e6, 50ms), 10e6 / 8, 1e4);
  link.run(10s, 12e6);
  EXPECT_NEAR(link.run(1min, 12e6), 10e6, 1e4);
  EXPECT_EQ(link.control.measured_rate(link.now), std::nullopt);
}

TEST(CongestionControl, MeasuresALinkThatCarriesLessThanItShouldAndStillUsesMostOfIt) {
  FilledLink link;
  EXPECT_GT(link.run(1min, 4e6), 3e6);
  EXPECT_NEAR(static_cast<double>(link.control.measured_rate(link.now).value().per_second), 4e6, 0.4e6);
}

}  // namespace
}  // namespace dmcast::relay::link
