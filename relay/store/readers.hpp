#pragma once

#include <queue>
#include <unordered_map>

#include "relay/store/fetches.hpp"
#include "relay/store/room.hpp"

namespace dmcast::relay::store {

/// What a stream and the store know of each other.
struct Cursor {
  Duration position{};  ///< No packet that it is still to send is due before this.
  bool fed = false;     ///< The store brings its packets, so they are worth waiting for.
  /// If not, whether it can bring those that the stream's RTP ring fails to.
  enum class Fallback { none, ready, no_bandwidth } fallback = Fallback::none;
};

/// Something that moves through a stored clip: position p passes at `start` + p.
struct Reader {
  enum class Role {
    viewer,    ///< Or an RTP stream to a child.
    child,     ///< One fetch of a child.
    download,  ///< It wants at once what the store has of its stretch, and fetches nothing.
    // The planner's promises:
    pushed_ring,   ///< A connection that comes by RTP.
    fetched_ring,  ///< A connection that the relay fetches, as far as it lacks it.
    holding        ///< What the store has already, and is to keep.
  };

  Role role = Role::viewer;
  CachedClip* clip = nullptr;  ///< A pushed ring may have none, and then only takes its share of the link.
  ClusterTime start;
  Duration from{};
  Duration until = forever;

  Urgency urgency = Urgency::reserved;  ///< Of a child.
  /// Of a viewer or a child that waits for its packets, and so may be behind its schedule.
  Cursor* cursor = nullptr;
  Duration buffer{};      ///< How far behind its start a promise's last viewer is.
  std::int64_t cost = 0;  ///< Of a connection on the link; 0 while it has no sender.
  protocol::StreamId connection = 0;

  static Reader promise(const protocol::InputSpec& input, CachedClip* clip);
};

using ReaderId = std::uint64_t;

/// Has each segment in memory by the time that a reader needs it: from the disk if it is there, and otherwise
/// from the parent. Keeps what is promised, and reads ahead where there is room and bandwidth.
class Readers {
 public:
  Readers(SegmentCache& cache, Room& room, Fetches& fetches, Storage& storage,
          const protocol::StoreSettings& settings)
      : cache_(cache), room_(room), fetches_(fetches), storage_(storage), settings_(settings) {}

  ReaderId add(const Reader& reader, ClusterTime now);
  void remove(ReaderId id, ClusterTime now);
  /// Whether any has that clip.
  bool reads(const CachedClip& clip) const { return clips_.contains(&clip); }

  /// What the connections that have begun take of the link, or may take.
  std::int64_t promised_load(ClusterTime now) const;

  void advance(ClusterTime now);
  ClusterTime deadline() const { return wakes_.empty() ? never : wakes_.top().first; }

  /// A fetch has failed, so every reader is to see what it lacks.
  void look_again(ClusterTime time);
  /// A load has ended, well or badly.
  void loaded(const CachedClip& clip, SegmentNumber segment) { loads_.erase({&clip, segment}); }
  /// Lets go of what has come of a segment, unless it is whole or somebody waits for it.
  void release_if_unwanted(CachedClip& clip, SegmentNumber segment);

 private:
  /// The segments from `first` up to `end`.
  struct Range {
    SegmentNumber first = 0;
    SegmentNumber end = 0;
  };

  struct State : Reader {
    ReaderId id = 0;
    ClusterTime wakes_at;
    bool begun = false;
    bool overdue = false;  // so far behind its schedule that no RTP ring will bring what it needs
    Range pinned;
    SegmentNumber unused_from = 0;  // no use has been counted from here on
    SegmentNumber read_ahead_until = 0;
    std::uint64_t setbacks = 0;

    bool is_promise() const { return role >= Role::pushed_ring; }
    Pin pin() const { return is_promise() ? Pin::kept : Pin::in_use; }
  };

  using Wake = std::pair<ClusterTime, ReaderId>;

  struct ClipReaders {
    std::size_t count = 0;
    std::vector<const State*> promises;  // those that have begun
    std::size_t pushed_rings = 0;
  };

  /// Returns when it is next to be called.
  ClusterTime step(State& reader, ClusterTime now);
  ClusterTime step_promise(State& promise, ClusterTime now);
  ClusterTime step_download(State& download, ClusterTime now);
  void set_begun(State& reader, bool begun);
  Range range_of(const State& reader, Duration from, Duration until) const;
  void move_pins(State& reader, Range range);
  /// Whether the store is to bring its packets, and tells its cursor so.
  bool feeds(State& reader, Range needed, ClusterTime now);
  /// The kind of promise that brings a reader all of that range, or else one that brings some of it and is
  /// not pushed.
  std::optional<Reader::Role> promise_for(const State& reader, Range range) const;

  /// Each of these returns when to look again, if that is before the next segment.
  ClusterTime bring(State& reader, SegmentNumber segment, ClusterTime now);
  ClusterTime fetch(State& reader, Fetches::Part part, ClusterTime now);
  ClusterTime read_ahead(State& reader, Duration position, ClusterTime now);
  const State* connection_for(const State& reader, Duration position, ClusterTime now) const;

  SegmentCache& cache_;
  Room& room_;
  Fetches& fetches_;
  Storage& storage_;
  const protocol::StoreSettings& settings_;

  std::unordered_map<ReaderId, State> readers_;
  std::unordered_map<const CachedClip*, ClipReaders> clips_;
  std::priority_queue<Wake, std::vector<Wake>, std::greater<>> wakes_;  // also of readers that have gone
  std::map<std::pair<const CachedClip*, SegmentNumber>, ClusterTime> loads_;  // when each was asked for
  ReaderId last_id_ = 0;
  std::int64_t viewers_ = 0;
  std::int64_t pushed_load_ = 0;
};

}  // namespace dmcast::relay::store
