#pragma once

#include "relay/engine/engine.hpp"
#include "relay/link/fetch_client.hpp"

namespace dmcast::relay {

/// Fetches, in spare bandwidth, what rings lack and their delayed readers are still to get; and the same for
/// children.
class Backfiller {
 public:
  Backfiller(io::Loop& loop, engine::Engine& engine, link::FetchClient& parent, store::Fetches& fetches,
             std::function<ClusterTime()> now);

  /// A ring may have a new gap, or the link may have come up.
  void wake();
  void ask_for_child(const protocol::Backfill& request, protocol::BackfillHandlers handlers);

 private:
  void advance();
  bool has_bandwidth() const;
  void ask(const protocol::Backfill& request, protocol::BackfillHandlers handlers);

  engine::Engine& engine_;
  link::FetchClient& parent_;
  store::Fetches& fetches_;
  std::function<ClusterTime()> now_;
  std::deque<std::pair<protocol::Backfill, protocol::BackfillHandlers>> for_children_;
  bool childrens_turn_ = false;
  std::int64_t under_way_ = 0;
  ClusterTime free_at_;
  bool awake_ = false;
  io::Timer timer_;
};

}  // namespace dmcast::relay
