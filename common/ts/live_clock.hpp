#pragma once

#include "common/ts/ts_packet.hpp"

namespace dmcast::ts {

/// Follows a live source's PCR, and finds the shift that keeps it running on when the source's own jumps.
class LiveClock {
 public:
  /// Takes a PCR that arrived at `now`. Returns whether it jumped.
  bool add(Duration pcr, Duration now);

  /// What to add to the source's PCRs and timestamps. Zero until the first jump.
  Ticks shift() const { return shift_; }
  /// How much of the stream has passed.
  Duration elapsed() const { return std::chrono::round<Duration>(elapsed_); }

 private:
  std::optional<Ticks> last_;
  Duration last_at_{};
  Ticks shift_{};
  Ticks elapsed_{};
};

}  // namespace dmcast::ts
