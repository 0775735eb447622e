#pragma once

#include "relay/viewers/access/viewer_lease.hpp"

namespace dmcast::relay::viewers::access {

/// A viewer's stream across pauses. When its player stops reading, it gives its lease back; when the player
/// reads again, it takes a new one and goes on with the very next packet. If its stream stalls, it asks for
/// one that goes back to that packet.
class Playback : engine::Sink {
 public:
  /// A sink that can tell whether it would take a burst.
  class Player : public engine::Sink {
   public:
    virtual bool is_reading() const = 0;
  };

  /// `wanted` is a protocol::PlayRequest, or the id of a booked request. The handlers are for the first
  /// lease.
  template <typename Wanted>
  Playback(PendingViewers& pending, const Wanted& wanted, ViewerLease::Handlers handlers)
      : pending_(pending), timer_(pending.loop(), [this] { attend(); }) {
    lease_.emplace(pending, wanted, std::move(handlers));
  }

  /// The player must outlive this.
  void play(const protocol::OutputSpec& output, Player& player,
            std::optional<protocol::PacketNumber> resume_at = std::nullopt);
  bool paused() const { return paused_; }
  void repair(const protocol::Nack& nack) const {
    if (lease_) lease_->repair(nack);
  }

 private:
  std::size_t send(const engine::Burst& burst) override;
  bool repairs() const override { return player_->repairs(); }
  engine::Patience patience() const override { return engine::Patience::viewer; }
  bool joins_midway() const override { return lease_->is_booked() && !rewound_to_; }
  bool on_stalled() override;
  Duration head_start() const override { return player_->head_start(); }
  bool takes_long_bursts() const override { return player_->takes_long_bursts(); }
  void end(engine::Ending ending) override;

  void attend();

  PendingViewers& pending_;
  io::Timer timer_;
  Player* player_ = nullptr;
  std::string key_;
  Duration position_{};  // of the last packet that the player took
  std::optional<protocol::PacketNumber> next_;
  Duration delay_{};  // behind a live clip
  bool paused_ = false;
  bool rewinding_ = false;
  std::optional<Duration> rewound_to_;
  std::optional<engine::Ending> ended_meanwhile_;
  ClusterTime skips_until_;
  std::optional<ViewerLease> lease_;
};

}  // namespace dmcast::relay::viewers::access
