#pragma once

#include "common/protocol/messages.hpp"
#include "relay/engine/engine.hpp"
#include "relay/link/congestion_control.hpp"
#include "relay/link/fetch_client.hpp"
#include "relay/link/peer_links.hpp"
#include "relay/store/store.hpp"

namespace dmcast::relay {

/// Adapts a relay to the way to its parent: takes streams by TCP while no UDP passes, and holds spare fetches
/// back while the link is congested.
class ParentPath {
 public:
  ParentPath(engine::Engine& engine, link::PeerLinks& peers, link::FetchClient& client, store::Store& store,
             std::function<ClusterTime()> now);
  ParentPath(const ParentPath&) = delete;
  ParentPath& operator=(const ParentPath&) = delete;
  ~ParentPath() { engine_.probe().on_reply = {}; }

  /// Wanted about once a second, and when the fetch link has come up or gone down.
  void choose_transport();
  void report(protocol::LinkStatus& status) const;

 private:
  void take_sample(bool was_silent);

  engine::Engine& engine_;
  link::PeerLinks& peers_;
  link::FetchClient& client_;
  store::Store& store_;
  std::function<ClusterTime()> now_;
  link::CongestionControl congestion_;
  std::optional<Endpoint> tunnel_to_;
};

}  // namespace dmcast::relay
