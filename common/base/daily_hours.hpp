#pragma once

#include "common/base/units.hpp"

namespace dmcast {

/// A part of every day, which may run past midnight.
struct DailyHours {
  Duration from{};  ///< After midnight in UTC.
  Duration length{};

  bool contains(Duration unix_time) const { return ((unix_time - from) % 24h + 24h) % 24h < length; }
  bool operator==(const DailyHours&) const = default;
};

}  // namespace dmcast
