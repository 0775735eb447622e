#include "common/protocol/loss_tracker.hpp"

#include <algorithm>

namespace dmcast::protocol {

void LossTracker::receive(const HopPacket& hop, ClusterTime now) {
  const PacketNumber number = hop.packet.number;
  const bool probe = hop.packet.payload.empty();
  counts_.bytes += hop_header_size + hop.packet.payload.size();
  if (!next_) {
    // A stream that has run for long was joined midway, so its beginning is not owed.
    first_ = hop.predecessors < most_missing ? number - hop.predecessors : number;
    next_ = first_;
  }
  if (number < *next_) {
    if (!probe) fill(hop, now);
    return;
  }
  const PacketNumber end = probe ? number + 1 : number;
  const PacketNumber from = std::max(*next_, end - std::min<PacketNumber>(worth_asking_for(hop), end));
  if (!probe) newest_due_ = hop.packet.due;
  counts_.lost += missing_between(*next_, from);
  note_missing(from, end, now);
  next_ = number + 1;
  if (!probe) ++counts_.packets;
}

std::size_t LossTracker::worth_asking_for(const HopPacket& hop) const {
  if (hop.packet.number - *next_ >= renumbering) return 0;
  // After a short break even a new sender may hold what is missing. After an outage, viewers have moved on.
  const auto after_an_outage = std::min<std::size_t>(hop.predecessors, 8);
  return newest_due_ && hop.packet.due > *newest_due_ + latency_ + 1s ? after_an_outage : most_missing;
}

void LossTracker::note_missing(PacketNumber from, PacketNumber until, ClusterTime now) {
  if (from == until) return;
  const ClusterTime ask_at = now + reordering_;
  for (PacketNumber number = from; number < until; ++number) holes_.push_back({number, now, ask_at});
  if (holes_.size() > most_missing) {
    counts_.lost += holes_.size() - most_missing;
    holes_.erase(holes_.begin(), holes_.end() - most_missing);
  }
  deadline_ = std::min(deadline_, ask_at);
}

void LossTracker::fill(const HopPacket& hop, ClusterTime now) {
  const auto hole = std::ranges::lower_bound(holes_, hop.packet.number, {}, &Hole::number);
  if (hole == holes_.end() || hole->number != hop.packet.number) {
    ++counts_.duplicates;
    return;
  }
  if (hop.repair) {
    ++counts_.repaired;
    reordering_ -= reordering_ / 64;
  } else {
    reordering_ = std::clamp(now - hole->noticed + 1ms, reordering_, std::max(reordering_, latency_ / 4));
  }
  ++counts_.packets;
  holes_.erase(hole);
}

std::vector<std::uint16_t> LossTracker::poll(ClusterTime now, Duration round_trip) {
  counts_.lost += std::erase_if(holes_, [&](const Hole& hole) { return now >= hole.noticed + latency_; });
  // Asking again sooner than an answer can come wastes repairs, but enough tries must fit the budget. Few
  // holes outlast half of it, so those are asked for often.
  const Duration hasty = std::max<Duration>(latency_ / 16, 2ms);
  const Duration patient = std::max(std::min(round_trip * 5 / 4 + reordering_, latency_ / 5), hasty);
  std::vector<std::uint16_t> wanted;
  deadline_ = never;
  for (Hole& hole : holes_) {
    if (hole.ask_at <= now && wanted.size() < Nack::most) {
      wanted.push_back(static_cast<std::uint16_t>(hole.number));
      hole.ask_at = now + (now + patient < hole.noticed + latency_ / 2 ? patient : hasty);
    }
    deadline_ = std::min({deadline_, std::max(hole.ask_at, now + 1ms), hole.noticed + latency_});
  }
  return wanted;
}

bool LossTracker::repairing_between(PacketNumber from, PacketNumber until) const {
  const auto hole = std::ranges::lower_bound(holes_, from, {}, &Hole::number);
  return hole != holes_.end() && hole->number < until;
}

}  // namespace dmcast::protocol
