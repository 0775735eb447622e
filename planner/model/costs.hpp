#pragma once

#include <cstdint>
#include <limits>

#include "common/protocol/ring_size.hpp"
#include "planner/model/problem.hpp"

/// What a connection takes from its link and its relay. Solvers, checker and admission all count with these.
namespace dmcast::planner {
inline namespace model {

/// A quantity in the unit of the limit that it counts against: streams or bit/s on a link,
/// microseconds of video or bytes on a relay. Without a limit, streams and microseconds.
using Amount = std::int64_t;
inline constexpr Amount unbounded = std::numeric_limits<Amount>::max() / 4;

Amount link_limit(const TreeNode& node);
/// The part of the link that booked viewers may use: its bandwidth less its reserve.
/// On a link in bit/s, a reserve in streams counts the network's most demanding clip.
Amount booked_link_limit(const Network& network, const TreeNode& node);
/// The same, given the stream_cost() of that clip.
Amount booked_link_limit(const TreeNode& node, Amount heaviest_stream);
bool reserves_heaviest_streams(const TreeNode& node);
Amount memory_limit(const TreeNode& node);

/// The rate on the wire at which `clip` never queues for more than half of the hop's latency.
BitRate wire_rate(const TreeNode& node, const protocol::ClipProfile& clip);
Amount stream_cost(const TreeNode& node, const Clip& clip);

/// How long a ring keeps a packet after its last reader's turn: for repair, and to ride out a stall.
Duration ring_tail(const TreeNode& node);
/// What a ring spans beyond its ideal buffer: the node's lead, a burst, and the tail.
Duration ring_slack(const TreeNode& node);
/// The most memory that a ring with this ideal buffer ever takes.
Bytes ring_bytes(const TreeNode& node, const protocol::ClipProfile& clip, Duration buffer);
/// A buffer never holds more than its clip.
Amount buffer_cost(const TreeNode& node, const Clip& clip, Duration buffer);

/// The times, or the positions in a clip, from `from` up to but not including `until`. By default, all.
struct Interval {
  Duration from = -forever;
  Duration until = forever;

  bool empty() const { return from >= until; }
  bool operator==(const Interval&) const = default;
};
inline constexpr Interval empty_interval{0s, 0s};

/// When a connection takes stream_cost() of its link. A live clip's takes it always.
Interval link_period(const Clip& clip, Duration start);
/// When a connection's buffer holds video, in ideal time.
Interval buffer_period(const Clip& clip, Duration start, Duration buffer);
/// When it takes buffer_cost() of its relay: the same, widened by the slack against a limit in bytes.
Interval memory_period(const TreeNode& node, const Clip& clip, Duration start, Duration buffer);
/// The same for ring_bytes(), whatever the limit.
Interval ring_period(const TreeNode& node, const Clip& clip, Duration start, Duration buffer);

bool limits_bit_rate(const TreeNode& node);
bool limits_bytes(const TreeNode& node);

/// An amount with its unit, for messages: "2 streams", "40Mbit/s", "9min", "2GiB".
std::string describe_link_amount(const TreeNode& node, Amount amount);
std::string describe_memory_amount(const TreeNode& node, Amount amount);

}  // namespace model
}  // namespace dmcast::planner
