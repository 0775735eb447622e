#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "common/protocol/assignment.hpp"
#include "common/protocol/clip_index.hpp"
#include "common/protocol/rtp.hpp"
#include "planner/model/costs.hpp"

/// The paper's model, carried on line. Its connections have whole clips, all known in advance; a flow has
/// any stretch of a clip, and may be fed by several rings one after another.
namespace dmcast::planner::online {

using FlowId = protocol::StreamId;

/// A stretch of a flow, and the ring at its sender that it is read from.
struct Leg {
  FlowId ring = 0;
  Duration from{};
  Duration until{};

  bool operator==(const Leg&) const = default;
};

/// How a relay is reached: from which node, and whether over its backup link.
struct Route {
  NodeId source = server_node;
  bool backup = false;

  auto operator<=>(const Route&) const = default;
};

struct Flow {
  enum class Kind {
    viewer,
    /// Crosses the link into `node`, and has a ring there.
    connection,
    /// A ring that crosses no link: it keeps the beginning of what a connection with the same start brought,
    /// for `buffer`. It gives way to any other use of the memory while nobody reads it.
    opening
  };

  FlowId id = 0;
  Kind kind = Kind::viewer;
  NodeId node = 0;
  ClipId clip = 0;
  /// Position p passes at `start` + p. For a live clip, positions are times, so this is the delay.
  ClusterTime start;
  Duration from{};
  Duration until{};
  /// A booked flow leaves the links' reserves alone.
  bool booked = false;
  /// A viewer's source is its own node. Absent on an opening, and on a connection that has no way in.
  std::optional<Route> route;
  /// By position. None where the server sends it; a gap means that a failure has left it unfed there.
  std::vector<Leg> legs;

  /// A ring can feed any start up to this much later than its own.
  Duration buffer{};
  /// A ring cannot grow backwards: whatever its buffer is now, it never held what lies before this.
  Duration held_from{};
  /// A failure has left a hole in what a ring holds before this, which new readers are to be spared.
  Duration intact_from{};
  /// How much longer than its ideal time it takes its link, because it was set up too late for its lead.
  Duration overrun{};
  /// How many viewers an opening has served.
  int uses = 0;

  /// How a connection's packets come. One that comes from the store is a *holding*: a ring whose stream is
  /// taken to have ended just now, so that it crosses no link and has all from its first reader's position
  /// on.
  protocol::Via via = protocol::Via::rtp;
  /// Its ring lies on the relay's disk, and only what its readers are at takes memory. `uses` counts them.
  bool on_disk = false;
  /// Of a holding that is still to be fetched: when its links are kept free for that, and how many times
  /// longer than the clip it takes.
  Interval fill = empty_interval;
  int fill_slowdown = 1;
  /// A live connection that runs ahead of its viewers, so that an outage need not reach them.
  bool reads_ahead = false;

  bool is_holding() const { return via == protocol::Via::store; }
  bool is_ring() const { return kind != Kind::viewer; }
  Duration position(ClusterTime now) const { return now - start; }

  /// What a ring holds now or is still to receive.
  Interval holds(ClusterTime now) const {
    // The store keeps whole segments.
    const Duration oldest = position(now) - buffer;
    const bool in_segments = via == protocol::Via::fetch && oldest > 0s;
    if (kind != Kind::opening)
      return {std::max(held_from, in_segments ? protocol::start_of(protocol::segment_at(oldest)) : oldest),
              until};
    return {Duration(), position(now) < buffer ? std::min(until, position(now)) : Duration()};
  }

  /// The part of that which a new reader may count on.
  Interval offers(ClusterTime now) const {
    return {std::max(holds(now).from, intact_from), holds(now).until};
  }

  /// The most that a ring will hold at once, from now on.
  Duration height(ClusterTime now) const {
    return kind == Kind::opening ? until : std::clamp(until - holds(now).from, Duration(), buffer);
  }

  bool operator==(const Flow&) const = default;
};

/// A fetch runs to the end of its segment.
inline Duration segment_end(Duration position) {
  return position < forever ? protocol::start_of(protocol::segment_at(position - 1us) + 1) : forever;
}

/// The stretches that a flow is still to send and has no legs for.
std::vector<Interval> gaps_of(const Flow& flow, ClusterTime now);

}  // namespace dmcast::planner::online
