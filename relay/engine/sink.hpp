#pragma once

#include "common/base/crypto.hpp"
#include "common/protocol/assignment.hpp"
#include "common/protocol/datagram.hpp"

namespace dmcast::relay::engine {

/// A write costs about as much as copying 30 kB, so a sink that allows it gets much at once.
inline constexpr Duration long_burst_span = 500ms;
inline constexpr std::size_t longest_burst = 256;

/// Consecutive packets that leave together.
struct Burst {
  std::span<const protocol::Packet> packets;
  ClusterTime start;                      ///< Of the output's course.
  protocol::PacketNumber first_sent = 0;  ///< The packet with which the output began.
  bool repair = false;
};

enum class Ending {
  finished,
  cancelled,
  revoked,  ///< By the operator, so the viewer must not ask for another stream.
  too_slow  ///< The sink has taken nothing for a while.
};

/// What a sink's output does when its packets are late.
enum class Patience {
  none,    ///< It keeps to its clock, and skips them.
  viewer,  ///< It waits for those that the store is bringing, and gives up soon on a sink that takes nothing.
  fetch,   ///< It waits, and catches up at a little over the clip's speed.
  bulk     ///< It waits, and catches up as fast as its rate allows.
};

/// Frames an output's packets and passes them on.
class Sink {
 public:
  virtual ~Sink() = default;

  /// Returns how many packets were taken. The others are offered again later.
  virtual std::size_t send(const Burst& burst) = 0;

  /// Whether the receiver asks for what it misses, and so needs probes after the latest packet.
  virtual bool repairs() const { return false; }

  virtual Patience patience() const { return Patience::none; }
  /// Whether, if it comes late to a stored clip, it begins where it should be by then.
  virtual bool joins_midway() const { return true; }
  /// Whether, if it is a viewer's, it is of no use before a keyframe.
  virtual bool needs_keyframe() const { return true; }
  /// Its ring lacks packets, and the store is not bringing them. Returns whether to wait on, while the sink
  /// looks for another stream.
  virtual bool on_stalled() { return false; }
  /// How long before their turn it takes the packets that are at hand.
  virtual Duration head_start() const { return {}; }
  /// Whether a stored clip may come up to `long_burst_span` early, which a player on TCP does not notice.
  virtual bool takes_long_bursts() const { return false; }
  /// Whether it is fed in another way, and its output only stands for a viewer who is watching.
  virtual bool stands_by() const { return false; }
  /// No more packets follow. The sink must not call back into the engine from here.
  virtual void end(Ending /*ending*/) {}
};

/// The numbering of a plain RTP stream, which runs on across skips, pauses and seeks.
struct RtpNumbering {
  std::uint32_t ssrc = 0;
  std::uint16_t sequence = 1;  ///< Of the next packet. VLC takes a first one of 0 for a duplicate.
  std::uint32_t packets = 0;
  std::uint32_t payload_bytes = 0;

  protocol::RtpHeader next(const protocol::Packet& packet, ClusterTime start);
};

class DatagramSink : public Sink {
 public:
  /// Plain RTP gets a random SSRC, as RFC 3550 asks. Between our own programs it is the stream.
  DatagramSink(protocol::DatagramSender& sender, const Endpoint& to, protocol::Framing framing,
               protocol::StreamId stream)
      : to(to),
        numbering{framing == protocol::Framing::rtp ? random_number() : stream},
        sender_(sender),
        framing_(framing) {}

  std::size_t send(const Burst& burst) override;
  bool repairs() const override { return framing_ == protocol::Framing::hop; }

  Endpoint to;
  RtpNumbering numbering;

 private:
  protocol::DatagramSender& sender_;
  protocol::Framing framing_;
};

}  // namespace dmcast::relay::engine
