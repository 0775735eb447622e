#pragma once

#include <chrono>
#include <compare>
#include <cstdint>
#include <string>

namespace dmcast {

using namespace std::chrono_literals;

/// A length of time, or a position in a clip counted from its first packet.
using Duration = std::chrono::microseconds;

/// The length of an endless clip. Small enough that a few of them add up without overflow.
inline constexpr Duration forever{std::int64_t{1} << 58};

/// The planner's clock, which every node follows. It is set to Unix time once and never steps.
struct ClusterClock {
  using duration = Duration;
};
using ClusterTime = std::chrono::time_point<ClusterClock>;
inline constexpr ClusterTime never{forever};

using WallTime = std::chrono::sys_time<Duration>;

struct Bytes {
  std::int64_t count = 0;

  auto operator<=>(const Bytes&) const = default;
  Bytes operator+(Bytes other) const { return {count + other.count}; }
  Bytes& operator+=(Bytes other) { return *this = *this + other; }
};

struct BitRate {
  std::int64_t per_second = 0;

  auto operator<=>(const BitRate&) const = default;
};

constexpr double to_seconds(Duration duration) {
  return std::chrono::duration<double>(duration).count();
}
constexpr Duration from_seconds(double seconds) {
  return std::chrono::round<Duration>(std::chrono::duration<double>(seconds));
}

/// This machine's monotonic clock, as the time since an arbitrary moment.
Duration monotonic_now();
WallTime wall_now();

/// For people, in forms that a topology file accepts: "1h30min", "2.5s", "1.5MiB", "4Mbit/s".
std::string to_string(Duration duration);
std::string to_string(Bytes bytes);
std::string to_string(BitRate rate);
/// RFC 3339 in UTC, to the millisecond.
std::string to_string(WallTime time);

}  // namespace dmcast
