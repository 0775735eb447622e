#pragma once

#include "common/protocol/messages.hpp"

namespace dmcast::relay {

/// What a relay needs in order to play what it holds, if it starts without its planner.
struct SavedState {
  static constexpr std::string_view file_name = "relay.json";

  /// Throws BadInput.
  static SavedState parse(std::string_view text);
  std::string text() const;

  /// As a configuration without streams.
  protocol::Configuration configuration() const;

  int version = 1;
  /// Where its children fetch.
  std::optional<Endpoint> fetch;
  Duration latency{};
  /// The alias of one of the peers.
  std::optional<Endpoint> parent;
  std::vector<protocol::Peer> peers;
  protocol::StoreSettings store;
  std::vector<protocol::ClipEntry> clips;
};

}  // namespace dmcast::relay
