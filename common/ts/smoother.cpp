#include "common/ts/smoother.hpp"

#include <algorithm>

namespace dmcast::ts {
namespace {

constexpr Duration sight = 1s;
/// Bounds the work and memory for a file whose timestamps stand still.
constexpr std::size_t most_in_sight = 1000;

}  // namespace

void Smoother::add(Frame frame, Duration needed) {
  // Headers and stuffing add about a packet to each frame.
  const double cost = static_cast<double>(frame.data.size()) / (ts_packet_size - 4) + 1;
  waiting_.push_back({std::move(frame), needed, cost});
  while (needed - waiting_.front().needed > sight || waiting_.size() > most_in_sight) send_first();
}

void Smoother::finish() {
  while (!waiting_.empty()) send_first();
}

void Smoother::send_first() {
  const Waiting& first = waiting_.front();
  const Duration from = std::max(busy_until_, first.needed - max_lead);
  double cost = 0;
  double seconds_per_packet = to_seconds(max_lead);
  for (const Waiting& next : waiting_) {
    cost += next.cost;
    seconds_per_packet = std::min(seconds_per_packet, to_seconds(next.needed - min_lead - from) / cost);
  }
  busy_until_ = from + from_seconds(seconds_per_packet * first.cost);
  output_(first.frame, {from, busy_until_});
  waiting_.pop_front();
}

}  // namespace dmcast::ts
