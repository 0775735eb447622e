#include "planner/state/run.hpp"

#include "common/base/crypto.hpp"
#include "common/base/log.hpp"

namespace dmcast::planner::state {

Run::Run(RunRecord stored) : record_(std::move(stored)) {
  if (record_.cluster.empty()) record_.cluster = random_hex(8);
}

void Run::note_plan_changed() {
  changed_ = changed_ || record_.optimal || record_.lower_bound;
  record_.optimal = false;
  record_.lower_bound.reset();
}

void Run::note_refusal(const Booking& booking, const online::Shortage& shortage, ClusterTime now) {
  constexpr std::size_t remembered = 20;
  ++admissions_.refused.at(static_cast<std::size_t>(shortage.kind));
  recent_refusals_.push_front({now, booking.at, booking.clip, shortage.message});
  if (recent_refusals_.size() > remembered) recent_refusals_.pop_back();
  log::info("refused {} at {}: {}", booking.clip, booking.at, shortage.message);
}

}  // namespace dmcast::planner::state
