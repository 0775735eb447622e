#include "relay/saved_state.hpp"

#include "common/protocol/store_json.hpp"

namespace dmcast::relay {

DMCAST_JSON_FIELDS(SavedState, version, fetch, latency, parent, peers, store, clips)

SavedState SavedState::parse(std::string_view text) {
  try {
    const auto json = nlohmann::json::parse(text);
    if (json.at("version") != SavedState().version) throw BadInput("it is of a later release");
    return json.get<SavedState>();
  } catch (const nlohmann::json::exception&) {
    throw BadInput("it is damaged");
  }
}

std::string SavedState::text() const {
  return protocol::json_text(*this) + "\n";
}

protocol::Configuration SavedState::configuration() const {
  return {.running = true,
          .clips = clips,
          .assignment = {.latency = latency,
                         .parent = parent,
                         .memory = store.memory > Bytes() ? std::optional(store.memory) : std::nullopt,
                         .peers = peers},
          .store = store};
}

}  // namespace dmcast::relay
