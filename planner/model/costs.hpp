#pragma once

#include <cstdint>
#include <limits>

#include "common/protocol/ring_size.hpp"
#include "planner/model/problem.hpp"

/// What a connection takes from its link and its relay. Solvers, checker and admission all count with these.
namespace dmcast::planner {

/// A quantity in the unit of the limit that it counts against: streams or bit/s on a link,
/// microseconds of video or bytes on a relay. Without a limit, streams and microseconds.
using Amount = std::int64_t;
inline constexpr Amount unbounded = std::numeric_limits<Amount>::max() / 4;

Amount link_limit(const Node& node);
/// The part of the link that booked viewers may use: its bandwidth less its reserve.
/// On a link in bit/s, a reserve in streams counts the network's most demanding clip.
Amount booked_link_limit(const Network& network, const Node& node);
Amount memory_limit(const Node& node);

/// The rate on the wire at which `clip` never queues for more than half of the hop's latency.
BitRate wire_rate(const Node& node, const protocol::ClipProfile& clip);
Amount stream_cost(const Node& node, const Clip& clip);

/// How long a ring keeps a packet after its last reader's turn: for repair, and to ride out a stall.
Duration ring_tail(const Node& node);
/// What a ring spans beyond its ideal buffer: the node's lead, a burst, and the tail.
Duration ring_slack(const Node& node);
/// The most memory that a ring with this ideal buffer ever takes.
Bytes ring_bytes(const Node& node, const protocol::ClipProfile& clip, Duration buffer);
/// A buffer never holds more than its clip.
Amount buffer_cost(const Node& node, const Clip& clip, Duration buffer);

/// The times from `from` up to, but not including, `until`.
struct Period {
  Duration from = -forever;
  Duration until = forever;

  bool operator==(const Period&) const = default;
};

/// When a connection takes stream_cost() of its link. A live clip's takes it always.
Period link_period(const Clip& clip, Duration start);
/// When a connection's buffer holds video, in ideal time.
Period buffer_period(const Clip& clip, Duration start, Duration buffer);
/// When it takes buffer_cost() of its relay: the same, widened by the slack against a limit in bytes.
Period memory_period(const Node& node, const Clip& clip, Duration start, Duration buffer);
/// The same for ring_bytes(), whatever the limit.
Period ring_period(const Node& node, const Clip& clip, Duration start, Duration buffer);

bool limits_bit_rate(const Node& node);
bool limits_bytes(const Node& node);

/// An amount with its unit, for messages: "2 streams", "40Mbit/s", "9min", "2GiB".
std::string describe_link_amount(const Node& node, Amount amount);
std::string describe_memory_amount(const Node& node, Amount amount);

}  // namespace dmcast::planner
