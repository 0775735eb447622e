#include "planner/state/records.hpp"

namespace dmcast::planner::state {

void RecordKeys::merge(RecordKeys other) {
  run = run || other.run;
  nodes.merge(other.nodes);
  clips.merge(other.clips);
  bookings.merge(other.bookings);
  flows.merge(other.flows);
}

void set_start(Booking& booking, const config::Start& start, const Moment& now) {
  if (const auto* offset = std::get_if<Duration>(&start)) {
    booking.offset = *offset;
  } else {
    booking.start = now.to_cluster(std::get<WallTime>(start));
  }
}

}  // namespace dmcast::planner::state
