#pragma once

#include "common/io/worker.hpp"
#include "relay/engine/engine.hpp"
#include "relay/node_store.hpp"
#include "relay/viewers/access/catalog.hpp"

namespace dmcast::relay {

/// The server has every clip, as a prepared file.
class ServerStore final : public NodeStore {
 public:
  ServerStore(io::Loop& loop, engine::Engine& engine, const viewers::access::Catalog& catalog)
      : engine_(engine), catalog_(catalog), worker_(loop) {}

  void look_up(const protocol::Query& query, OnAnswer on_answer) override;
  std::optional<std::string> source_of(const protocol::Fetch& fetch) override;
  std::set<std::string> held_clips() const override;
  void backfill(const protocol::Backfill& request, protocol::BackfillHandlers handlers) override;

 private:
  /// Null unless a clip with that digest has a file.
  engine::SupplyPtr supply_of(const std::string& digest) const;

  engine::Engine& engine_;
  const viewers::access::Catalog& catalog_;
  io::Worker worker_;
};

}  // namespace dmcast::relay
