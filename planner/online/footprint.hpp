#pragma once

#include "planner/online/tree.hpp"

/// What a flow takes, and when.
namespace dmcast::planner::online {

/// How long the planner leaves a stream with its nodes after the ring's tail, for a reader that runs late.
inline constexpr Duration linger = 3s;
/// A relay must hear of an opening this long before its connection starts.
inline constexpr Duration opening_notice = 2s;

/// When a connection takes its links, and when a ring takes memory, in time since the clock's epoch.
Interval time_on_link(const Tree& tree, const Flow& connection);
Interval time_in_memory(const Tree& tree, const Flow& ring, bool with_slack);

/// When a flow has no more need of what lies before that position.
ClusterTime done_with(const Tree& tree, const Flow& flow, Duration position);
/// When a flow is to be removed. `is_read` says whether it has readers.
ClusterTime expiry(const Tree& tree, const Flow& flow, bool is_read);

/// All that the indexes hold of one flow. It is kept beside the flow, so that what was entered is what is
/// taken out, whatever has become of the tree or the time since.
struct Footprint {
  /// Which lists it is on, and where.
  struct Place {
    Flow::Kind kind = Flow::Kind::viewer;
    NodeId node = 0;
    ClipId clip = 0;
    bool live = false;
    std::optional<Route> route;
    ClusterTime start;
    /// When its first packet is sent.
    ClusterTime begins;

    bool operator==(const Place&) const = default;
  };

  /// What it takes of links and of its relay.
  struct Charge {
    NodeId node = 0;
    bool booked = false;
    Interval on_link = empty_interval;
    std::vector<std::pair<LinkId, Amount>> links;
    Interval in_memory = empty_interval;
    Interval in_memory_with_slack = empty_interval;
    Duration video{};
    std::optional<Bytes> bytes = Bytes();  ///< Absent if the clip's bitrate is unknown.
    bool limited_in_bytes = false;
    Amount memory = 0;  ///< In the unit of the relay's limit.
    bool gives_way = false;
    Bytes disk;

    bool operator==(const Charge&) const = default;
  };

  Place place;
  Charge charge;
  /// It has gaps, as every connection without a route has.
  bool unfed = false;
  /// Of an opening that nobody reads: when it expires.
  std::optional<ClusterTime> idle_until;
  /// When tick() next has something to do for it.
  ClusterTime next_look;
};

Footprint footprint_of(const Tree& tree, const Flow& flow, bool is_read, ClusterTime now);

}  // namespace dmcast::planner::online
