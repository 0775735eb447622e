#include "relay/viewers/access/pending_viewers.hpp"

#include "relay/viewers/access/viewer_lease.hpp"

namespace dmcast::relay::viewers::access {

void PendingViewers::configured(const std::vector<protocol::OutputSpec>& outputs, bool all) {
  std::vector<ViewerLease*> waiting;
  const auto add = [&](std::pair<Leases::iterator, Leases::iterator> leases) {
    for (; leases.first != leases.second; ++leases.first) {
      if (leases.first->second->waiting()) waiting.push_back(leases.first->second);
    }
  };
  if (all) {
    add({leases_.begin(), leases_.end()});
  } else {
    for (const protocol::OutputSpec& output : outputs) add(leases_.equal_range(output.request));
  }
  for (ViewerLease* lease : waiting) lease->check();  // a handler destroys no lease but its own
}

void PendingViewers::declined(const protocol::Declined& declined) {
  const auto lease = leases_.find(declined.request);
  if (lease == leases_.end() || !lease->second->waiting()) return;
  lease->second->refuse({Refusal::Kind::full, declined.why, declined.retry_after});
}

void PendingViewers::revoke(const std::string& request) {
  if (const auto lease = leases_.find(request); lease != leases_.end()) lease->second->revoke();
}

void PendingViewers::tell_of_those_alone() {
  for (const auto& [request, lease] : leases_) lease->tell_if_alone();
}

std::vector<std::string> PendingViewers::unbooked() const {
  std::vector<std::string> requests;
  for (const auto& [request, lease] : leases_) {
    if (lease->wanted_) requests.push_back(request);
  }
  return requests;
}

std::vector<std::string> PendingViewers::collectors() const {
  std::vector<std::string> requests;
  if (booked_leases_ == 0) return requests;
  for (const auto& [request, lease] : leases_) {
    if (!lease->wanted_ && lease->waiting()) requests.push_back(request);
  }
  return requests;
}

}  // namespace dmcast::relay::viewers::access
