#pragma once

#include <algorithm>
#include <map>
#include <set>

#include "relay/engine/input.hpp"

namespace dmcast::relay::engine {

/// Where a node gets one clip's packets: a prepared file, or else its memory.
struct ClipSupply {
  ClipSupply(std::string clip, store::BlockPool& pool) : clip(std::move(clip)), store(pool) {}

  const protocol::PacketSource& packets() const { return file ? *file : store; }
  bool may_bring(const Gap& gap) const {
    return std::ranges::any_of(inputs, [&](const Input* input) { return input->may_bring(gap); });
  }

  std::string clip;
  std::shared_ptr<const protocol::PacketSource> file;
  store::PacketStore store;
  std::set<Input*> inputs;
  /// Keeps the first `opening_blocks` for viewers who have not come yet.
  std::unique_ptr<store::Ring> opening;
  std::uint64_t opening_blocks = 0;
  /// How far the latest of its outputs runs behind.
  Duration lateness{};
};

using SupplyPtr = std::shared_ptr<ClipSupply>;

/// A clip's supply lasts for as long as anything points to it.
class Supplies {
 public:
  explicit Supplies(store::BlockPool& pool) : pool_(pool) {}

  SupplyPtr of(const std::string& clip) {
    std::weak_ptr<ClipSupply>& known = by_clip_[clip];
    if (SupplyPtr supply = known.lock()) return supply;
    SupplyPtr supply(new ClipSupply(clip, pool_), [this](ClipSupply* unused) {
      by_clip_.erase(unused->clip);
      delete unused;
    });
    known = supply;
    return supply;
  }

  store::BlockPool& pool() const { return pool_; }

 private:
  store::BlockPool& pool_;
  std::map<std::string, std::weak_ptr<ClipSupply>> by_clip_;
};

}  // namespace dmcast::relay::engine
