#pragma once

#include <span>

#include "planner/online/capacity.hpp"

namespace dmcast::planner::online {

/// Finds a flow its legs, changing nothing for anybody else. In order of preference, a stretch comes
///  1. from the relay's store, or from a ring that has it or will, grown if need be;
///  2. from a patch: a connection that lasts only until it meets what the ring ahead still holds, while that
///     ring grows. This is the hybrid that the paper's Section 1 sketches;
///  3. from a new connection.
/// A patch or a connection is itself a flow, placed in the same way one level up, so it comes from the
/// nearest node that has the packets. Each call either succeeds or leaves the table as it was.
class Placement {
 public:
  Placement(FlowTable& flows, ClusterTime now, std::span<const Holding> holdings = {})
      : flows_(flows), now_(now), holdings_(holdings) {}

  /// From here on it is mending a failure: any ring is better than none, and the reserve may be used.
  void set_recovering() { recovering_ = true; }

  bool cover(FlowId reader, Interval stretch);

  /// Has a booked viewer's whole stretch fetched before it begins, while the links have room.
  bool cover_by_fill(FlowId viewer);
  /// For a flow that a failure has left with a gap: covers it, or else as much of its end as a ring
  /// ahead can supply.
  void cover_what_fits(FlowId reader, Interval gap);

  /// Routes a connection that has no route from where it should be by now, without giving it legs.
  bool route(FlowId connection);
  /// The same, with legs.
  bool connect(FlowId connection);

  /// Whether a ring fits into its relay, if need be by dropping openings that nobody reads.
  bool make_room(FlowId ring);

  /// Why the last call failed.
  const std::optional<Shortage>& shortage() const { return shortage_; }

 private:
  /// Whether memory may be spent on a ring only while it is plentiful, or down to the last byte.
  enum class Spend { sparingly, freely };

  /// Each returns the position up to which it has covered the stretch.
  std::optional<Duration> cover_beginning(FlowId reader, Interval stretch);
  std::optional<Duration> from_store(FlowId reader, Interval stretch, Spend spend);
  std::optional<Duration> from_ring(FlowId reader, Interval stretch, Spend spend);
  std::optional<Duration> with_patch(FlowId reader, Interval stretch, Spend spend);
  std::optional<Duration> by_starting_earlier(FlowId reader, Interval stretch);

  /// The rings at the reader's source that run no later than it does, the nearest first.
  std::vector<FlowId> rings_ahead(const Flow& reader) const;
  bool read_from(FlowId reader, FlowId ring, Interval stretch, Spend spend);
  bool is_worth_memory(const Flow& ring, Duration growth) const;
  bool open_connection(FlowId reader, Interval stretch);
  bool open_connection(FlowId reader, Interval stretch, protocol::Via via);
  bool would_fetch(const Flow& reader) const;
  bool has_bandwidth_to_spare(const Flow& reader) const;
  const Holding* holding_at(NodeId node, Duration position) const;
  /// Where the next holding begins that is worth ending a connection for, or else the stretch's end.
  Duration until_held(NodeId node, Interval stretch) const;
  FlowId add_holding(FlowId reader, Interval stretch, bool on_disk);
  bool fits_on_disk(const Flow& ring);
  bool has_bitrate(const Flow& connection, Shortage::Kind limit);
  void add_leg(FlowId reader, Leg leg);
  bool fail(Shortage shortage);

  FlowTable& flows_;
  ClusterTime now_;
  std::span<const Holding> holdings_;
  std::optional<Shortage> shortage_;
  bool also_short_ = false;  // the message names a second limit, of another kind
  bool recovering_ = false;
  /// Each level has a few choices, which a refusal in a deep tree would try in every combination.
  int connections_left_ = 2000;
};

}  // namespace dmcast::planner::online
