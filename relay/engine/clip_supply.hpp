#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <set>

#include "relay/engine/input.hpp"
#include "relay/store/segment_cache.hpp"

namespace dmcast::relay::engine {

/// Where a node gets one clip's packets: a prepared file, or else its memory.
struct ClipSupply {
  ClipSupply(std::string clip, store::BlockPool& pool) : clip(std::move(clip)), store(pool) {}

  const protocol::PacketSource& packets() const {
    return file ? static_cast<const protocol::PacketSource&>(*file) : store;
  }
  /// Whether a connection or the store may yet bring a packet of the gap.
  bool may_bring(const Gap& gap) const;

  /// The first packet due at that position or later, if it is here and known to be the first.
  std::optional<protocol::Packet> first_at(Duration position) const;

  /// What it has of the packets that are due from `from` up to `until`.
  struct Stretch {
    std::vector<protocol::Packet> packets;
    bool whole = false;
  };
  Stretch between(Duration from, Duration until) const;

  std::string clip;
  /// On a relay, once it has the clip's index.
  store::CachedClip* cached = nullptr;
  /// The first packets that fetches brought, by the positions within a segment for which they asked.
  std::map<Duration, protocol::PacketNumber> beginnings;
  std::shared_ptr<const protocol::ClipFile> file;
  store::PacketStore store;
  std::vector<Input*> inputs;
  /// Keeps the first `opening_blocks` for viewers who have not come yet.
  std::unique_ptr<store::Ring> opening;
  std::uint64_t opening_blocks = 0;
  /// How far the latest of its outputs runs behind.
  Duration lateness{};
};

using SupplyPtr = std::shared_ptr<ClipSupply>;

class Output;

/// What the engine tells a relay's store.
class StoreHooks {
 public:
  virtual ~StoreHooks() = default;
  /// An output has been given a sink or a changed spec, or else has lost its sink.
  virtual void output_changed(Output& output) = 0;
  /// A packet of a clip whose index is known has come by RTP, and its ring has it.
  virtual void packet_arrived(ClipSupply& supply, const protocol::Packet& packet) = 0;
  /// A ring is about to take one more block.
  virtual void make_room() = 0;
};

/// A clip's supply lasts for as long as anything points to it.
class Supplies {
 public:
  explicit Supplies(store::BlockPool& pool) : pool_(pool) {}

  /// `clip` is a key or a digest.
  SupplyPtr of(const std::string& clip);

  /// On a relay, gives the digest for a stored clip's key, so that the same packets are never held twice.
  std::function<std::string(const std::string& key)> content_of;
  StoreHooks* hooks = nullptr;

  store::BlockPool& pool() const { return pool_; }

 private:
  store::BlockPool& pool_;
  std::map<std::string, std::weak_ptr<ClipSupply>> by_clip_;
};

}  // namespace dmcast::relay::engine
