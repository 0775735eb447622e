#include "relay/server_store.hpp"

namespace dmcast::relay {

engine::SupplyPtr ServerStore::supply_of(const std::string& digest) const {
  for (const protocol::ClipEntry* clip : catalog_.with_digest(digest)) {
    if (engine::SupplyPtr supply = engine_.supplies().of(clip->key); supply->file) return supply;
  }
  return nullptr;
}

void ServerStore::look_up(const protocol::Query& query, OnAnswer on_answer) {
  const engine::SupplyPtr supply = query.wants_index ? supply_of(query.clip) : nullptr;
  if (!supply) return on_answer({});
  worker_.run([file = supply->file, on_answer = std::move(on_answer)]() -> io::Callback {
    return [on_answer, index = file->index()] { on_answer({.index = index}); };
  });
}

std::optional<std::string> ServerStore::source_of(const protocol::Fetch& fetch) {
  const engine::SupplyPtr supply = supply_of(fetch.course.clip);
  return supply ? std::optional(supply->clip) : std::nullopt;
}

std::set<std::string> ServerStore::held_clips() const {
  std::set<std::string> digests;
  for (const auto& [name, clip] : catalog_.all()) digests.insert(clip.digest);
  return digests;
}

void ServerStore::backfill(const protocol::Backfill& request, protocol::BackfillHandlers handlers) {
  const engine::SupplyPtr supply = engine_.supplies().of(request.clip);
  for (const protocol::Packet& packet : supply->between(request.from, request.until).packets)
    handlers.on_packet(packet);
  handlers.on_ended(true);
}

}  // namespace dmcast::relay
