#pragma once

#include "relay/viewers/access/viewer_lease.hpp"

namespace dmcast::relay {

/// Watches the live clips in a relay's `hold` all the time, so that its recording of them has no gap.
class LiveHolds {
 public:
  /// `warn` is told why a clip is not being recorded, and an empty text once all are.
  LiveHolds(viewers::access::PendingViewers& pending, std::function<void(std::string)> warn)
      : pending_(pending), warn_(std::move(warn)), timer_(pending.loop(), [this] { attend(); }) {}

  void configure(const protocol::Configuration& configuration);

 private:
  struct Hold final : engine::Sink {
    std::size_t send(const engine::Burst& burst) override { return burst.packets.size(); }
    void end(engine::Ending /*ending*/) override { ended = true; }

    bool ended = false;
    std::string refusal;
    std::optional<viewers::access::ViewerLease> lease;
  };

  void attend();

  viewers::access::PendingViewers& pending_;
  std::function<void(std::string)> warn_;
  std::vector<std::string> patterns_;
  std::set<std::string> kept_;  // the live clips that have `keep`
  std::map<std::string, Hold> holds_;
  io::Timer timer_;
};

}  // namespace dmcast::relay
