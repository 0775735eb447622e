#include "common/ts/timing.hpp"

#include <algorithm>

namespace dmcast::ts {
namespace {

constexpr std::size_t max_reorder = 32;
constexpr Duration nominal_frame = 40ms;
constexpr int least_measured_pictures = 8;
/// More than a 90 kHz tick, so that times still differ once rounded.
constexpr Duration least_step = 100us;
constexpr Duration max_step_back = 500ms;
/// Room at a joint for the last frames' own length, and for tracks that do not resume at quite one time.
constexpr Duration joint = 200ms;

}  // namespace

void ReorderMeter::add(Duration pts) {
  const auto later = std::ranges::count_if(recent_, [&](Duration other) { return other > pts; });
  depth_ = std::max(depth_, static_cast<std::size_t>(later));
  recent_.push_back(pts);
  if (recent_.size() > max_reorder) recent_.pop_front();
}

Duration DecodeClock::next(Duration pts, std::size_t depth) {
  // Until `depth` times are in hand, made-up ones lead up to the first.
  for (Duration time = unused_.empty() ? pts : std::min(pts, unused_.top()); unused_.size() < depth;) {
    time -= nominal_frame;
    unused_.push(time);
  }
  unused_.push(pts);
  last_ = std::max(unused_.top(), last_ + least_step);
  unused_.pop();
  return last_;
}

Duration DisplayClock::time_of(int display_index, std::optional<Duration> stamp, Duration nominal) {
  if (!stamp) return latest_.time + (display_index - latest_.index) * measured_.value_or(nominal);
  latest_ = {display_index, *stamp};
  if (!measured_from_) measured_from_ = latest_;
  if (const int pictures = display_index - measured_from_->index; pictures >= least_measured_pictures) {
    const Duration length = (*stamp - measured_from_->time) / pictures;
    // Anything slower is a gap, and anything faster a jump.
    const bool pulled_down = length > nominal * 11 / 10 && length < nominal * 13 / 10;
    measured_ = pulled_down ? length : nominal;
    measured_from_ = latest_;
  }
  return *stamp;
}

Duration Splicer::offset_for(Track& track, Duration time) {
  if (!track.last || !continues(track, time + track.offset)) {
    // The first track to meet a jump decides for the others.
    if (end_ && !continues(track, time + offset_)) offset_ = *end_ + joint - time;
    track.offset = offset_;
  }
  track.last = time + track.offset;
  end_ = std::max(end_.value_or(-forever), *track.last);
  return track.offset;
}

bool Splicer::continues(const Track& track, Duration time) const {
  const Duration end = end_.value_or(time);
  return time >= (track.last ? *track.last - max_step_back : end - longest_pause_) &&
         time <= end + longest_pause_;
}

}  // namespace dmcast::ts
