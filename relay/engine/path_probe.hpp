#pragma once

#include <array>
#include <functional>

#include "common/protocol/datagram.hpp"
#include "common/protocol/rtcp.hpp"

namespace dmcast::relay::engine {

/// Sends echoes to a relay's parent. They show whether the way is open, its round trip and how long its
/// queues are, and they keep it open through NAT.
class PathProbe {
 public:
  const std::optional<Endpoint>& parent() const { return parent_; }
  void set_parent(const std::optional<Endpoint>& parent, ClusterTime now);

  ClusterTime deadline() const { return send_at_; }
  void send(ClusterTime now, protocol::DatagramSender& sender);
  /// A link that is `idle` and answers is tested less often.
  void take_reply(const protocol::Echo& reply, bool idle, ClusterTime now);
  /// The link may be filling up, so it is tested more often for a moment.
  void hurry(ClusterTime now);

  bool silent() const { return sent_at_ - unanswered_since_ >= 5s; }
  Duration round_trip() const { return round_trip_; }
  /// Of the last minute or two; 0 until there has been a reply.
  Duration least_round_trip() const { return round_trip_ > 0s ? std::min(least_[0], least_[1]) : 0s; }
  /// What queues added to both of the last two round trips.
  Duration queueing() const {
    return std::max<Duration>(std::min(latest_[0], latest_[1]) - least_round_trip(), 0s);
  }

  /// Says whether the parent had been silent.
  std::function<void(bool was_silent)> on_reply;

 private:
  std::optional<Endpoint> parent_;
  ClusterTime send_at_ = never;
  ClusterTime sent_at_;
  ClusterTime unanswered_since_ = never;
  ClusterTime hurried_until_;
  Duration round_trip_{};
  std::array<Duration, 2> latest_{};
  std::array<Duration, 2> least_{forever, forever};  // in this minute of replies, and in the one before
  ClusterTime minute_ends_;
};

}  // namespace dmcast::relay::engine
