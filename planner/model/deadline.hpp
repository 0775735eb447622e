#pragma once

#include "common/base/units.hpp"

namespace dmcast::planner {
inline namespace model {

/// When a solver must stop.
class Deadline {
 public:
  explicit Deadline(Duration from_now) : end_(monotonic_now() + from_now) {}

  Duration left() const { return end_ - monotonic_now(); }
  bool passed() const { return left() <= 0s; }
  /// An earlier deadline, after this fraction of the time that is left.
  Deadline part(double fraction) const { return Deadline(from_seconds(to_seconds(left()) * fraction)); }

 private:
  Duration end_;
};

}  // namespace model
}  // namespace dmcast::planner
