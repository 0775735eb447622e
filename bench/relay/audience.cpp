#include "bench/relay/audience.hpp"

#include <algorithm>
#include <cstring>
#include <iostream>
#include <utility>

#include "common/base/error.hpp"

namespace dmcast::bench {
namespace {

/// The kernel stamps all datagrams of one send alike, and those of the next some microseconds later.
constexpr Duration same_burst = 1us;

template <typename Number>
Number percentile(std::vector<Number>& values, std::size_t percent) {
  if (values.empty()) return 0;
  const auto place = values.begin() + static_cast<std::ptrdiff_t>((values.size() - 1) * percent / 100);
  std::ranges::nth_element(values, place);
  return *place;
}

}  // namespace

Audience::Schedule Audience::read_schedule() {
  std::array<std::int64_t, 4> times{};
  if (!(std::cin >> times[0] >> times[1] >> times[2] >> times[3])) throw BadInput("no schedule came");
  return {Duration(times[0]), Duration(times[1]), Duration(times[2]), Duration(times[3])};
}

void Audience::receive(std::size_t index, protocol::ByteView payload, Duration arrival) {
  if (arrival >= schedule_.until) return;
  Viewer& viewer = viewers_[index];
  if (payload.size() != protocol::max_payload_size) return void(++wrong_);
  const std::uint32_t place = Pattern::index_in(payload);
  if (std::memcmp(payload.data(), pattern_.payload(place).data(), payload.size()) != 0) return void(++wrong_);
  if (!viewer.next) {
    const bool known = schedule_.start > 0s;
    viewer.next = known ? 0 : place;
    viewer.origin =
        known ? schedule_.start + schedule_.step * static_cast<int>(index) : arrival - pattern_.due(place);
  }
  const protocol::PacketNumber missing = (place - *viewer.next) % Pattern::cycle;
  const protocol::PacketNumber number = *viewer.next + missing;
  lost_ += missing;
  viewer.next = number + 1;

  if (arrival < schedule_.from) return;
  viewer.lateness.push_back(
      static_cast<std::int32_t>((arrival - viewer.origin - pattern_.due(number)).count()));
  if (arrival - viewer.last_arrival > same_burst && viewer.burst > 0)
    bursts_.push_back(static_cast<std::uint32_t>(std::exchange(viewer.burst, 0)));
  ++viewer.burst;
  viewer.last_arrival = arrival;
}

std::string Audience::result_json() {
  std::vector<std::int32_t> lateness;
  for (const Viewer& viewer : viewers_) {
    // Where the start is unknown, a viewer's most punctual packet is taken to have been on time.
    const std::int32_t base =
        schedule_.start > 0s || viewer.lateness.empty() ? 0 : std::ranges::min(viewer.lateness);
    for (const std::int32_t value : viewer.lateness) lateness.push_back(value - base);
  }
  return fmt::format(
      R"({{"packets": {}, "lost": {}, "wrong": {}, "earliest_us": {}, "median_us": {}, "p99_us": {}, "worst_us": {}, )"
      R"("median_burst": {}, "largest_burst": {}}})",
      lateness.size(), lost_, wrong_, percentile(lateness, 0), percentile(lateness, 50),
      percentile(lateness, 99), percentile(lateness, 100), percentile(bursts_, 50), percentile(bursts_, 100));
}

}  // namespace dmcast::bench
