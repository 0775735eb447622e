#include "relay/link/congestion_control.hpp"

#include <algorithm>

#include "common/protocol/packet.hpp"

namespace dmcast::relay::link {
namespace {

constexpr Duration history = 10s;
constexpr BitRate lowest_ceiling{64'000};

BitRate rate_of(std::uint64_t bytes, Duration time) {
  return {static_cast<std::int64_t>(8 * static_cast<double>(bytes) / to_seconds(time))};
}

}  // namespace

void CongestionControl::take(const Sample& sample, std::optional<BitRate> limit) {
  const auto earlier = std::find_if(past_.rbegin(), past_.rend(),
                                    [&](const Past& one) { return one.time <= sample.time - 1s; });
  const Sample before = earlier != past_.rend() ? *earlier : sample;
  const Duration elapsed = std::max<Duration>(sample.time - before.time, 1s);
  const BitRate rate = rate_of(sample.bytes - before.bytes, elapsed);
  repair_rate_ = rate_of((sample.damaged_packets - before.damaged_packets) *
                             (protocol::max_payload_size + protocol::wire_overhead),
                         elapsed);
  highest_rate_ = std::max(highest_rate_, rate);

  const bool queued = sample.queueing > 15ms + sample.least_round_trip / 32;
  const bool streams_suffer = repair_rate_ > BitRate();
  past_.push_back({sample, rate, queued && (sample.fetching_spare || streams_suffer)});
  while (past_.front().time < sample.time - history) past_.pop_front();
  if (limit) measure(*limit);

  const std::int64_t capacity = limit.value_or(highest_rate_).per_second;
  if (queued && sample.fetching_spare && sample.time >= next_cut_) {
    // Jitter looks like a queue, so a share is kept unless streams are losing packets. Else a fill might
    // never end.
    const std::int64_t least = std::max(capacity / (streams_suffer ? 64 : 8), lowest_ceiling.per_second);
    ceiling_ = {std::max(std::min(ceiling_.value_or(rate), rate).per_second / 10 * 7, least)};
    next_cut_ = sample.time + 500ms + 2 * sample.least_round_trip;
  } else if (!queued && ceiling_) {
    ceiling_->per_second += ceiling_->per_second / 16 + capacity / 200;
    if (ceiling_->per_second > 2 * capacity) ceiling_.reset();
  }
}

void CongestionControl::measure(BitRate limit) {
  const BitRate most = std::ranges::max(past_, {}, &Past::rate).rate;
  if (most.per_second >= limit.per_second / 4 * 3) {
    measured_at_ = {};
  } else if (past_.back().time - past_.front().time > history * 3 / 4 &&
             10 * std::ranges::count_if(past_, &Past::congested) >= std::ssize(past_)) {
    measured_rate_ = {most.per_second / 10'000 * 10'000};
    measured_at_ = past_.back().time;
  }
}

}  // namespace dmcast::relay::link
