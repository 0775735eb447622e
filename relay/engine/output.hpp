#pragma once

#include "relay/engine/clip_supply.hpp"
#include "relay/engine/pacer.hpp"
#include "relay/engine/sink.hpp"
#include "relay/store/readers.hpp"

namespace dmcast::relay::engine {

/// A cursor in a clip and a destination: sends each packet at its turn, and again when asked to.
class Output {
 public:
  struct Context {
    protocol::SendCounts& counts;
    std::vector<protocol::ViewerReport>& reports;  ///< Gets an entry when a viewer begins, and when it ends.
    std::size_t burst_limit = protocol::max_burst;
    /// How long after its turn a packet that is still on its way is waited for.
    Duration patience{};
    std::size_t viewers_begun = 0;
    /// For each node that is sent to over a link in bit/s: all that goes there.
    std::map<Endpoint, Pacer> links;
    /// Room for a burst and one packet more, to learn when the next burst is due.
    std::array<protocol::Packet, longest_burst + 1> buffer;
  };

  Output(const protocol::OutputSpec& spec, SupplyPtr supply, Context& context);

  const protocol::OutputSpec& spec() const { return spec_; }
  ClipSupply& supply() const { return *supply_; }
  /// For the store, if it waits for its packets.
  store::Cursor* cursor() { return patience_ != Patience::none ? &cursor_ : nullptr; }
  /// Takes a changed spec of the same clip and start, and carries on from the same packet.
  void update(const protocol::OutputSpec& spec);

  /// Moves its start, as the clock has moved.
  void shift(Duration step);

  /// Begins sending to `sink`, or stops if that is null. A viewer begins at a keyframe, unless it has
  /// paused and says with which packet to go on.
  void attach(Sink* sink, std::optional<protocol::PacketNumber> resume_at = std::nullopt);
  bool attached() const { return sink_ != nullptr; }
  bool sends_to(const Sink& sink) const { return sink_ == &sink; }
  /// Whether its time has come, and it has not ended.
  bool running() const { return beginning_ && !ended_; }
  /// Whether a viewer has waited some seconds for a packet that is due.
  bool starving(ClusterTime now) const;
  /// Whether a viewer is being sent packets.
  bool playing() const {
    return for_viewer() && (report_.packets > 0 || (stands_by_ && beginning_)) && !ended_;
  }
  bool stands_by() const { return stands_by_; }

  /// Sends what is due, and sets the next deadline.
  void advance(ClusterTime now);
  ClusterTime deadline() const { return deadline_; }

  /// `streams` are crossing its link.
  void repair(const protocol::Nack& nack, std::int64_t streams, ClusterTime now);
  void end(Ending ending);
  bool ended() const { return ended_; }

  /// Tells the supply how far behind this output is, so that its packets are kept.
  void claim_packets(ClusterTime now) const;

 private:
  ClusterTime turn(Duration position) const {
    return spec_.course.start + position - spec_.lead - head_start_;
  }
  bool for_viewer() const { return !spec_.request.empty(); }

  std::size_t burst_limit() const { return long_bursts_ ? longest_burst : context_.burst_limit; }
  bool for_a_fetch() const { return patience_ >= Patience::fetch; }
  /// Whether it waits for a missing packet however long that takes.
  bool waits() const {
    return for_a_fetch() || (patience_ == Patience::viewer && (cursor_.fed || supply_->file));
  }
  bool has_fallback() const {
    return patience_ == Patience::viewer && cursor_.fallback != store::Cursor::Fallback::none;
  }
  /// Whether it goes on waiting at a gap that its ring will not fill.
  bool awaits_fallback(ClusterTime now);
  int repair_price(std::int64_t streams, ClusterTime now) const;
  /// When the pacers next let it send.
  ClusterTime ready_at() const;
  /// Takes one step, and returns when the next is due.
  ClusterTime step(ClusterTime now);
  ClusterTime stand_by();
  ClusterTime find_beginning(ClusterTime now);
  ClusterTime find_keyframe(std::span<const protocol::Packet> ahead, ClusterTime now);
  ClusterTime send_burst(std::span<const protocol::Packet> ahead, ClusterTime now);
  ClusterTime wait_for_sink(ClusterTime now);
  ClusterTime cross_gap(ClusterTime now);
  bool worth_waiting(protocol::PacketNumber missing, const protocol::Packet& following,
                     ClusterTime now) const;
  ClusterTime wait_for_packets(ClusterTime now);
  ClusterTime probe(ClusterTime now);
  void count(std::span<const protocol::Packet> sent, ClusterTime now);

  protocol::OutputSpec spec_;
  SupplyPtr supply_;
  Context& context_;
  Sink* sink_ = nullptr;
  Pacer pacer_;
  Pacer* link_ = nullptr;
  ClusterTime deadline_ = never;
  std::size_t shift_ = 0;

  std::optional<Duration> beginning_;           // where it set out to begin, once its time has come
  std::optional<protocol::PacketNumber> next_;  // the next packet to send, once that beginning is found
  store::Cursor cursor_;
  Patience patience_ = Patience::none;
  Duration head_start_{};
  protocol::PacketNumber first_sent_ = 0;
  bool long_bursts_ = false;
  bool stands_by_ = false;
  bool wants_keyframe_ = false;
  bool ended_ = false;
  std::optional<ClusterTime> blocked_since_;  // its sink takes nothing
  std::optional<ClusterTime> waiting_since_;  // it has nothing to send
  ClusterTime stuck_since_ = never;           // at a gap that nothing is filling
  protocol::ViewerReport report_;

  ClusterTime last_sent_;
  int probes_left_ = 0;
  int repair_credit_;
  protocol::Nack last_nack_;
  ClusterTime last_nack_at_;
};

}  // namespace dmcast::relay::engine
