#pragma once

#include "relay/viewers/access/viewer_lease.hpp"
#include "relay/viewers/hls/address.hpp"
#include "relay/viewers/hls/segment_list.hpp"
#include "relay/viewers/hls/tail.hpp"
#include "relay/viewers/services.hpp"

namespace dmcast::relay::viewers::hls {

/// One HLS player, from its first playlist until it has gone.
///
/// It has a lease like any other viewer, whose stream runs at the clip's speed and is sent nowhere. That is
/// all that it draws over the link, with what the store reads ahead. Its downloads read whatever is at hand,
/// ahead of the lease or behind it. When one of them is left waiting for packets that the lease will not
/// bring soon, the lease moves there. If the clip is sent from a held file, the lease has no stream at all.
class Viewer final : engine::Sink {
 public:
  /// Where the player is in one of the tracks that it fetches.
  struct Track {
    std::optional<std::uint64_t> number;  ///< Of the segment that it last asked for.
    Duration position{};
    ClusterTime active_at;
  };
  using OnAnswer = std::function<void(const std::optional<access::Refusal>&)>;

  Viewer(const Services& services, const protocol::ClipEntry& clip, Duration delay);
  Viewer(const Viewer&) = delete;
  Viewer& operator=(const Viewer&) = delete;
  ~Viewer() override { leave(); }

  /// Asks for a lease for a player that will begin at that keyframe.
  void admit(const SegmentList& list, Duration position, OnAnswer on_answer);
  /// Gives back all that it has. The player's next download takes it again.
  void leave();
  bool is_awake() const { return tail_ != nullptr; }
  bool is_admitted() const { return lease_ && ending_ != engine::Ending::cancelled; }
  /// Then it has left for good.
  bool is_revoked() const { return ending_ == engine::Ending::revoked; }
  /// While it is awake: whether its segments can be sent from a held file.
  bool has_file() const;
  /// Why its last attempt to get or move its lease failed, if it did.
  const std::optional<access::Refusal>& refusal() const { return refusal_; }
  ClusterTime active_at() const { return active_at_; }
  /// It has asked for something that does not show that it is playing.
  void keep_awake() { active_at_ = host().now(); }

  /// Returns whether the player has nothing buffered before that segment.
  bool begin_download(Track& track, const SegmentList& list, std::uint64_t number);
  Track& track(std::string_view name) { return tracks_[std::string(name)]; }
  void note_progress(Track& track, Duration position);
  /// The track's next packet has not been at hand for that long.
  void note_starving(Track& track, Duration time);
  /// Whether a live clip's packets before this one are lost for good.
  bool has_lost_those_before(const Track& track, const protocol::Packet& packet) const;

  /// How far the node must be ahead of a player that is fed at the clip's speed, or it would stall: a player
  /// takes only whole segments.
  Duration lead() const { return std::min<Duration>(longest_, 12s) + 1500ms; }
  /// While it is awake.
  const Tail& tail() const { return *tail_; }
  access::Host& host() const { return services_.pending.host(); }
  const std::string& key() const { return key_; }
  bool is_live() const { return live_; }
  /// Whether it is shown a live clip up to the present, and not at a delay.
  bool is_at_source() const { return delay_ == 0s; }
  Duration length() const { return length_; }
  /// The newest position of a live clip that this viewer is shown.
  Duration edge() const { return host().now().time_since_epoch() - delay_; }

  /// The first segment that its playlist has, if the clip has no `keep` to wind back in.
  std::uint64_t first_listed = 0;
  /// One whose signature has been checked, which spares checking it for each segment.
  Address address;

 private:
  std::size_t send(const engine::Burst& burst) override;
  engine::Patience patience() const override { return engine::Patience::viewer; }
  bool joins_midway() const override { return false; }
  bool needs_keyframe() const override { return false; }
  bool takes_long_bursts() const override { return true; }
  bool stands_by() const override { return from_file_; }
  void end(engine::Ending ending) override;

  /// With `exactly`, the lease begins at that position and no later.
  void move_lease(Duration position, bool exactly);
  void take_lease(const protocol::OutputSpec& output, Duration position, bool exactly);
  void keep_tail();
  Duration tail_length() const;
  void check_idle();

  const Services& services_;
  std::string name_;
  std::string key_;
  bool live_;
  Duration length_;
  Duration delay_;
  Duration longest_{};
  bool needs_filter_ = false;  // to part its sounds
  bool from_file_ = false;
  io::Timer idle_timer_;
  ClusterTime active_at_;
  std::map<std::string, Track> tracks_;

  std::optional<CountedViewer> counted_;
  std::unique_ptr<Tail> tail_;
  protocol::Schedule course_;  // of the lease
  Duration wanted_from_{};     // the position for which it was asked
  Duration position_{};        // where it is
  store::BlockNumber block_ = 0;
  std::optional<engine::Ending> ending_;
  std::optional<access::Refusal> refusal_;
  ClusterTime retry_at_;
  OnAnswer on_answer_;
  std::unique_ptr<access::ViewerLease> lease_;
  std::unique_ptr<access::ViewerLease> next_lease_;  // until it has been answered
};

}  // namespace dmcast::relay::viewers::hls
