#include "planner/state/records.hpp"

#include "config/values.hpp"
#include "planner/online/flow_table.hpp"

namespace dmcast::planner::state {

online::FlowId next_flow(const Records& records) {
  online::FlowId next = records.run.next_flow;
  for (const online::Flow& flow : records.flows) next = std::max(next, flow.id + 1);
  return next % online::FlowTable::id_limit;
}

Records for_new_run(Records records) {
  records.run.next_flow = next_flow(records);
  records.run.start.reset();
  records.flows.clear();
  std::erase_if(records.bookings, [](const Booking& booking) {
    return booking.origin != Booking::Origin::api || booking.state > Booking::State::admitted;
  });
  for (Booking& booking : records.bookings) {
    booking.state = Booking::State::pending;
    booking.flow = 0;
    booking.offset.reset();
  }
  return records;
}

void set_start(Booking& booking, const config::Start& start, const Moment& now) {
  if (const auto* offset = std::get_if<Duration>(&start)) {
    booking.offset = *offset;
  } else {
    booking.start = now.to_cluster(std::get<WallTime>(start));
  }
}

void set_destination(Booking& booking, const config::Push& to) {
  booking.to = config::to_string(to);
  booking.target = Endpoint::resolve(to.address.host, to.address.port);
}

}  // namespace dmcast::planner::state
