#pragma once

#include <cstddef>
#include <cstdint>

namespace dmcast::planner {
inline namespace model {

/// SplitMix64. The standard distributions differ between libraries, and a plan should not.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(seed) {}

  /// From 0 to `count` - 1. `count` is below 2^32.
  std::size_t below(std::size_t count) { return (next() >> 32) * count >> 32; }
  /// At least 0 and below 1.
  double fraction() { return static_cast<double>(next() >> 11) * 0x1p-53; }
  bool chance(double probability) { return fraction() < probability; }

 private:
  std::uint64_t next() {
    std::uint64_t bits = state_ += 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
  }

  std::uint64_t state_;
};

}  // namespace model
}  // namespace dmcast::planner
