#pragma once

#include <functional>

#include "common/base/crypto.hpp"
#include "common/protocol/stream_description.hpp"
#include "relay/engine/input.hpp"

namespace dmcast::client::receive {

struct Reception {
  std::optional<Duration> start_error;  ///< From the booked start to the first packet's arrival.
  std::uint64_t packets = 0;
  std::uint64_t bytes = 0;
  std::uint64_t lost = 0;
  std::uint64_t repaired = 0;
  std::uint64_t interruptions = 0;  ///< Restarts of a live clip's server, which lose what nobody can count.
  std::string digest;
  std::optional<bool> digest_matches;  ///< Absent unless a whole stored clip was followed to its end.
  bool whole = false;
};

/// Puts a stream's packets in order and has the missing ones repaired. It does no I/O.
class Receiver {
 public:
  Receiver(protocol::DatagramSender& feedback, std::function<void(protocol::ByteView)> on_payload)
      : feedback_(feedback), on_payload_(std::move(on_payload)) {}

  /// Expects a stream from `sender`. After a relay's restart, this goes on from where the last one stopped.
  void expect(const protocol::StreamDescription& collection, const Endpoint& sender, ClusterTime now);
  /// The sender has sent all that it will.
  void sender_ended(ClusterTime now);

  void receive(const Endpoint& from, protocol::ByteView datagram, ClusterTime now);
  void advance(ClusterTime now);
  ClusterTime deadline() const;

  bool begun() const { return result_.start_error.has_value(); }
  bool done() const { return done_; }
  Reception result() const;

 private:
  void deliver();

  protocol::DatagramSender& feedback_;
  std::function<void(protocol::ByteView)> on_payload_;
  protocol::StreamDescription collection_;
  ClusterTime booked_start_;
  relay::store::BlockPool blocks_;
  relay::store::PacketStore store_{blocks_};
  protocol::ReceiveCounts counts_;
  std::optional<relay::engine::Input> input_;
  std::optional<protocol::PacketNumber> cursor_;
  Duration round_trip_{};
  ClusterTime echo_at_ = never;
  ClusterTime give_up_at_ = never;
  bool saw_the_end_ = false;
  bool done_ = false;
  Digest digest_;
  Reception result_;
};

}  // namespace dmcast::client::receive
