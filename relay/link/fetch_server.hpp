#pragma once

#include <list>

#include "common/io/listener.hpp"
#include "common/io/tls.hpp"
#include "common/protocol/fetch.hpp"
#include "relay/engine/output_table.hpp"
#include "relay/link/fetch_client.hpp"
#include "relay/link/peer_links.hpp"

namespace dmcast::relay::link {

/// The parent's end of the fetch links. Each fetch becomes an output of the engine.
class FetchServer {
 public:
  /// What it needs of its node.
  class Host {
   public:
    virtual ~Host() = default;
    /// Adds an output for a child's fetch and starts it; nothing if the node cannot send that clip.
    virtual std::optional<protocol::StreamId> open_fetch(const protocol::Fetch& fetch,
                                                         engine::Sink& sink) = 0;
    virtual void detach(protocol::StreamId output, const engine::Sink& sink) = 0;
    virtual void look_up(const protocol::Query& query,
                         std::function<void(protocol::QueryAnswer)> on_answer) = 0;
    virtual void backfill(const protocol::Backfill& request, protocol::BackfillHandlers handlers) = 0;
  };

  FetchServer(io::Loop& loop, PeerLinks& peers, Host& host);
  ~FetchServer();

  /// Listens on that TCP port, or on any if it is taken. Returns the port; nothing if none can be had.
  std::optional<std::uint16_t> listen(const Endpoint& local);

  /// Closes the links of those who are peers no longer.
  void drop_former_peers();
  bool lacks_bbr() const { return lacks_bbr_; }

 private:
  class Child;

  void accept(Descriptor socket);

  io::Loop& loop_;
  PeerLinks& peers_;
  io::Tls tls_;
  Host& host_;
  bool lacks_bbr_ = false;
  Endpoint asked_;
  std::optional<io::Listener> listener_;
  std::list<std::shared_ptr<Child>> children_;
};

}  // namespace dmcast::relay::link
