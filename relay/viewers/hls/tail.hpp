#pragma once

#include "relay/store/held_blocks.hpp"
#include "relay/viewers/access/host.hpp"

namespace dmcast::relay::viewers::hls {

/// The keyframe that is due at that very position, if it is at hand.
std::optional<protocol::Packet> keyframe_at(const protocol::PacketSource& packets, Duration position);

/// Keeps in memory the packets that a viewer's lease has passed, and that its player may be about to ask for.
/// They lie in the blocks that the rings and the store use, so viewers with the same tail share it.
class Tail {
 public:
  Tail(access::Host& host, engine::SupplyPtr supply) : host_(host), supply_(std::move(supply)) {}

  const engine::SupplyPtr& supply() const { return supply_; }

  /// Keeps what is at hand of that stretch, as far as there is spare memory, and lets go of what is before
  /// it.
  void cover(Duration from, Duration until);
  /// Fetches a stretch of a live clip, if the link has room for that.
  void backfill(const std::string& key, Duration from, Duration until);
  bool is_backfilling() const { return backfills_ > 0; }

  /// How far the node has the clip without a gap from that packet on, in memory or on disk. It looks no
  /// further than `limit`.
  Duration held_until(const protocol::Packet& first, Duration limit) const;
  /// The same from the keyframe at that position.
  Duration held_until(Duration position, Duration limit) const;

 private:
  /// The same by the store's whole segments.
  Duration stored_until(Duration position, Duration limit) const;

  access::Host& host_;
  engine::SupplyPtr supply_;
  store::HeldBlocks blocks_{supply_->store};
  store::BlockNumber covered_until_ = 0;
  int backfills_ = 0;
  std::shared_ptr<Tail*> self_ = std::make_shared<Tail*>(this);  // for answers that come later
};

}  // namespace dmcast::relay::viewers::hls
