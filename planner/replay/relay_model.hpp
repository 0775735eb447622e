#pragma once

#include <queue>

#include "common/protocol/messages.hpp"
#include "planner/replay/result.hpp"
#include "relay/store/store.hpp"

namespace dmcast::planner::replay {

/// What a replay's relays share.
struct Surroundings {
  ClusterTime zero;  ///< The audience's time 0.
  ClusterTime now;
  /// By digest, which in a replay is the clip's name.
  std::function<protocol::ClipIndex(const std::string& clip)> index_of;
  std::function<Duration(const std::string& clip)> length_of;
  /// A relay's deadline may have come nearer.
  std::function<void(class RelayModel&)> wake;
};

/// A relay's own store, with a perfect link and disk and no packets.
class RelayModel final : relay::store::Storage, relay::store::Upstream {
 public:
  /// `parent` is null below the server.
  RelayModel(const Surroundings& world, RelayModel* parent, LinkResult& link)
      : world_(world), parent_(parent), link_(link) {}

  void configure(const protocol::Configuration& configuration);
  /// What it and those above it would tell the planner about a viewer's clip.
  std::vector<protocol::Holding> holdings(const std::string& clip, Duration from);
  protocol::StoreStatus status();

  relay::store::ReaderId add_viewer(const protocol::Schedule& course, const std::string& clip);
  void remove_reader(relay::store::ReaderId id);

  void advance();
  ClusterTime deadline() const;
  /// Counts what is still under way.
  void finish();

  /// When the replay is next to call advance().
  ClusterTime wakes_at = never;

 private:
  struct KnownClip {
    relay::store::CachedClip* clip = nullptr;
    Duration length{};
    double bytes_per_second = 0;  ///< On the wire.
  };
  struct Transfer {
    const KnownClip* of = nullptr;
    Duration from{};
    ClusterTime begins;
    ClusterTime ends;
    relay::store::ReaderId parents_reader = 0;
  };
  struct Promise {
    protocol::InputSpec input;
    relay::store::ReaderId reader = 0;
  };
  using Arrival = std::pair<ClusterTime, protocol::StreamId>;

  Duration present_until(relay::store::CachedClip& /*clip*/, Duration from) override { return from; }
  std::int64_t other_memory(std::int64_t /*cached*/) const override { return 0; }
  std::int64_t disk_capacity() const override { return store_.settings().disk.count; }
  bool disk_is_busy() const override { return false; }
  void load(relay::store::CachedClip& clip, protocol::SegmentNumber segment) override {
    store_.arrived(clip, segment, world_.now);
  }
  bool save(relay::store::CachedClip& /*clip*/, protocol::SegmentNumber /*segment*/) override { return true; }
  void drop(relay::store::CachedClip& /*clip*/, protocol::SegmentNumber /*segment*/,
            relay::store::Tier /*tier*/) override {}

  bool linked() const override { return true; }
  void fetch(const protocol::Fetch& fetch) override;
  void cancel(protocol::StreamId id) override { end_transfer(id); }

  relay::store::CachedClip& clip_named(const std::string& name);
  const KnownClip& known(const std::string& name);
  bool has_room() const { return store_.room.capacity(store_.room.main_tier()) > 0; }
  void hold(const std::vector<protocol::ClipEntry>& clips);
  void remove_promise(protocol::StreamId id);
  void end_transfer(protocol::StreamId id);
  void count(const KnownClip& clip, ClusterTime from, ClusterTime until, Duration video);

  const Surroundings& world_;
  RelayModel* parent_;
  LinkResult& link_;
  relay::store::Store store_{*this, *this};
  std::unordered_map<std::string, KnownClip> known_;
  std::map<protocol::StreamId, Promise> promises_;
  std::set<protocol::StreamId> pushed_;                          // the promises that come by RTP
  std::map<protocol::StreamId, relay::store::ReaderId> pushes_;  // to children
  std::unordered_map<protocol::StreamId, Transfer> transfers_;
  std::priority_queue<Arrival, std::vector<Arrival>, std::greater<>> arrivals_;
  ClusterTime spare_free_at_;
  std::string month_;
  Bytes bytes_before_month_;
  Bytes hold_bytes_;
};

}  // namespace dmcast::planner::replay
