#pragma once

#include "common/io/loop.hpp"
#include "relay/viewers/access/host.hpp"

namespace dmcast::relay::viewers::access {

class ViewerLease;

/// Where every viewer, whatever its protocol, waits until the node has an output for it.
class PendingViewers {
 public:
  PendingViewers(io::Loop& loop, Host& host)
      : loop_(loop), host_(host), settled_(loop, [this] { tell_of_those_alone(); }) {}

  io::Loop& loop() const { return loop_; }
  Host& host() const { return host_; }

  /// Lets in those for whom these outputs provide. With `all`, every viewer who waits looks again.
  void configured(const std::vector<protocol::OutputSpec>& outputs, bool all);
  void declined(const protocol::Declined& declined);
  void revoke(const std::string& request);
  /// Tells a planner that has come back of those who were let in without it.
  void rejoined() { settled_.after(time_to_settle); }

  /// The requests of the unbooked viewers.
  std::vector<std::string> unbooked() const;
  /// The booked requests whose clients are waiting.
  std::vector<std::string> collectors() const;

 private:
  friend class ViewerLease;
  using Leases = std::multimap<std::string, ViewerLease*>;

  /// For the relays above to come back too. Before that, the planner would count on none of their stores.
  static constexpr Duration time_to_settle = 5s;

  void tell_of_those_alone();

  io::Loop& loop_;
  Host& host_;
  io::Timer settled_;
  Leases leases_;                  // by request
  std::size_t booked_leases_ = 0;  // without any, a report need not go through all the leases
};

}  // namespace dmcast::relay::viewers::access
