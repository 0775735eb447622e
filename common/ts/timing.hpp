#pragma once

#include <deque>
#include <optional>
#include <queue>
#include <vector>

#include "common/base/units.hpp"

/// Mends what containers get wrong, or leave out, about time.
namespace dmcast::ts {

/// Finds how far a track's pictures are out of order.
class ReorderMeter {
 public:
  /// Takes presentation times in decode order.
  void add(Duration pts);
  /// The most pictures that were decoded before some picture and are shown after it.
  std::size_t depth() const { return depth_; }

 private:
  std::deque<Duration> recent_;
  std::size_t depth_ = 0;
};

/// Makes decode times, which several containers lack: the presentation times in order, `depth` frames late.
class DecodeClock {
 public:
  /// Rises strictly, and does not pass `pts` if `depth` is as ReorderMeter finds and times do not repeat.
  Duration next(Duration pts, std::size_t depth);

 private:
  std::priority_queue<Duration, std::vector<Duration>, std::greater<>> unused_;
  Duration last_ = -forever;
};

/// Times the pictures that a program stream leaves unstamped, by the numbers that MPEG-2 gives them all.
class DisplayClock {
 public:
  /// `nominal` is the frame length that the headers state.
  Duration time_of(int display_index, std::optional<Duration> stamp, Duration nominal);

 private:
  struct Anchor {
    int index = 0;
    Duration time{};
  };

  Anchor latest_;
  std::optional<Anchor> measured_from_;
  std::optional<Duration> measured_;  ///< Film on an NTSC DVD runs a quarter longer than its headers say.
};

/// Joins a stream whose clock wraps, jumps or restarts into one timeline, with its tracks still in step.
class Splicer {
 public:
  /// A longer silence on all tracks at once is taken for a jump.
  static constexpr Duration max_pause = 5s;

  explicit Splicer(Duration longest_pause = max_pause) : longest_pause_(longest_pause) {}

  struct Track {
    std::optional<Duration> last;
    Duration offset{};
  };

  /// What to add to the times of a frame that is decoded at `time`.
  Duration offset_for(Track& track, Duration time);

 private:
  bool continues(const Track& track, Duration time) const;

  Duration longest_pause_;
  Duration offset_{};  ///< since the latest jump
  std::optional<Duration> end_;
};

}  // namespace dmcast::ts
