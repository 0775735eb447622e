#pragma once

#include <deque>

#include "relay/engine/input.hpp"

namespace dmcast::relay::engine {

/// What a connection has failed to bring, for as long as its ring has a reader who is still to get there.
class GapList {
 public:
  /// Sees each packet that comes by RTP and is no repair.
  void note(const protocol::Packet& packet, const protocol::InputSpec& spec, ClusterTime now);
  /// A stretch that the connection was never to bring, and whose packets' numbers are unknown.
  void add(Duration from, Duration until) { gaps_.push_back({{0, any_number, from, until}}); }
  static bool was_lost(const Gap& slice) { return slice.end != any_number; }
  /// Takes back a slice that could not be fetched.
  void put_back(const Gap& slice) { gaps_.push_front({slice}); }

  /// Takes out the oldest stretch that is still missing and wanted, once repair has had its `latency`. It is
  /// short enough for one protocol::Backfill, which is to run from its `after` up to its `before`.
  std::optional<Gap> take_slice(const protocol::PacketSource& held, const protocol::InputSpec& spec,
                                Duration latency, ClusterTime now);
  bool empty() const { return gaps_.empty(); }

 private:
  static constexpr protocol::PacketNumber any_number = ~protocol::PacketNumber{0};

  struct Entry {
    Gap gap;
    ClusterTime noticed;
  };

  std::deque<Entry> gaps_;
  std::optional<protocol::PacketNumber> next_;
  Duration newest_due_{};
};

}  // namespace dmcast::relay::engine
