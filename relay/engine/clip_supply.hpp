#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "relay/engine/input.hpp"

namespace dmcast::relay::engine {

/// Where a node gets one clip's packets: a prepared file, or else the store that its inputs fill.
struct ClipSupply {
  explicit ClipSupply(std::pmr::memory_resource& memory) : store(memory) {}

  std::shared_ptr<const protocol::PacketSource> file;
  store::PacketStore store;
  std::vector<const Input*> inputs;
  /// How far the latest of its outputs runs behind.
  Duration lateness{};
  /// Whether the assignment in force has any use for it.
  bool wanted = false;

  const protocol::PacketSource& packets() const { return file ? *file : store; }

  bool may_bring(const Gap& gap) const {
    return std::ranges::any_of(inputs, [&](const Input* input) { return input->may_bring(gap); });
  }
};

}  // namespace dmcast::relay::engine
