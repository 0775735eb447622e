#pragma once

#include <utility>

#include "common/protocol/assignment.hpp"
#include "common/protocol/datagram.hpp"
#include "common/protocol/loss_tracker.hpp"
#include "relay/store/ring.hpp"

namespace dmcast::relay::engine {

/// Packets that a reader lacks: the numbers from `first` up to `end`, due between `after` and `before`.
struct Gap {
  protocol::PacketNumber first = 0;
  protocol::PacketNumber end = 0;
  Duration after{};
  Duration before{};
  ClusterTime start;  ///< Of the reader's course.
};

/// The receiving end of a connection: its ring, and the repair of what goes missing on the way.
class Input {
 public:
  Input(const protocol::InputSpec& spec, Duration latency, store::PacketStore& store,
        protocol::ReceiveCounts& counts)
      : spec_(spec), ring_(store, spec.blocks), losses_(latency, counts) {}

  const protocol::InputSpec& spec() const { return spec_; }
  void update(const protocol::InputSpec& spec, Duration latency);

  /// `has_room` says whether the node has memory that nothing was promised.
  void receive(const protocol::HopPacket& hop, ClusterTime now, bool has_room = false);

  /// Asks the sender for what is missing.
  void request_repairs(ClusterTime now, Duration round_trip, protocol::DatagramSender& sender);
  ClusterTime repair_deadline() const { return losses_.deadline(); }

  /// Whether a packet that belongs in the gap may yet come through here in time.
  bool may_bring(const Gap& gap) const;

  /// Frees the packets whose time is up, where no newer ones will push them out.
  /// Readers that run `lateness` behind keep theirs.
  void expire(ClusterTime now, Duration lateness);

  /// Marks the end of a sweep's interval, and returns whether packets came in it and in the one before.
  bool note_sweep() {
    const bool heard_before = std::exchange(heard_before_sweep_, heard_since_sweep_);
    return std::exchange(heard_since_sweep_, false) && heard_before;
  }

  store::Ring& ring() { return ring_; }
  ClusterTime last_heard() const { return last_heard_; }
  const protocol::LossTracker& losses() const { return losses_; }

 private:
  protocol::InputSpec spec_;
  store::Ring ring_;
  protocol::LossTracker losses_;
  ClusterTime last_heard_;
  bool heard_since_sweep_ = false;
  bool heard_before_sweep_ = false;
};

}  // namespace dmcast::relay::engine
