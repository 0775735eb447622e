#pragma once

#include <vector>

#include "common/protocol/counts.hpp"
#include "common/protocol/rtcp.hpp"

namespace dmcast::protocol {

/// Notices which packets of one stream are missing, asks for them, and gives up after the hop's latency.
class LossTracker {
 public:
  /// Of more packets than this, only the latest are asked for.
  static constexpr std::size_t most_missing = 2048;

  LossTracker(Duration latency, ReceiveCounts& counts) : latency_(latency), counts_(counts) {}

  void receive(const HopPacket& hop, ClusterTime now);

  /// Gives up on what is overdue, and returns the sequence numbers to ask for now, at most Nack::most.
  std::vector<std::uint16_t> poll(ClusterTime now, Duration round_trip);
  ClusterTime deadline() const { return deadline_; }

  /// Whether a packet from `from` up to `until` is missing and still being asked for.
  bool repairing_between(PacketNumber from, PacketNumber until) const;
  /// One more than the highest number known to have been sent; nothing before the first datagram.
  std::optional<PacketNumber> next() const { return next_; }
  PacketNumber first() const { return first_; }

  void set_latency(Duration latency) { latency_ = latency; }

 private:
  struct Hole {
    PacketNumber number = 0;
    ClusterTime noticed;
    ClusterTime ask_at;
  };

  /// How many of the packets before this one, at most.
  std::size_t worth_asking_for(const HopPacket& hop) const;
  void note_missing(PacketNumber from, PacketNumber until, ClusterTime now);
  void fill(const HopPacket& hop, ClusterTime now);

  Duration latency_;
  ReceiveCounts& counts_;
  PacketNumber first_ = 0;
  std::optional<PacketNumber> next_;
  std::optional<Duration> newest_due_;
  std::vector<Hole> holes_;  // by rising number, and so by the time noticed
  /// How long a packet that was merely overtaken has lately taken to turn up.
  Duration reordering_{};
  ClusterTime deadline_ = never;
};

}  // namespace dmcast::protocol
