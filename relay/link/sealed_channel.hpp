#pragma once

#include <bitset>
#include <variant>

#include "common/io/cipher.hpp"
#include "common/protocol/datagram.hpp"
#include "common/protocol/rtp.hpp"

namespace dmcast::relay::link {

/// Encrypts the datagrams to one neighbour, and checks and decrypts those from it. docs/protocol.md has the
/// format.
///
/// Each direction has a key of its own, which depends on both daemons' incarnations. So a key dies with
/// either process, and no counter need outlast one.
class SealedChannel {
 public:
  static constexpr std::size_t clear_size = 12;
  static constexpr std::size_t overhead = clear_size + io::Cipher::tag_size;
  /// No datagram is longer, sealed or not.
  static constexpr std::size_t largest = overhead + protocol::hop_header_size + protocol::max_payload_size;
  using Buffer = std::span<std::uint8_t, largest>;

  enum class Fault { forged, replayed };
  struct Opened {
    protocol::ByteView datagram;
    bool newest = false;
  };

  /// `first_count` must be above all that an earlier channel of this process has used.
  SealedChannel(const std::string& key, const std::string& own_incarnation,
                const std::string& peer_incarnation, std::uint64_t first_count);

  /// Says which channel a datagram is for. Nothing unless it is a sealed one.
  static std::optional<std::uint32_t> id_of(protocol::ByteView datagram);
  std::uint32_t incoming_id() const { return incoming_id_; }

  /// Takes a packet with its hop header, or RTCP with none.
  protocol::ByteView seal(const protocol::Datagram& datagram, Buffer buffer);
  std::variant<Opened, Fault> open(protocol::ByteView sealed, Buffer buffer);

 private:
  /// A datagram that more than so many have overtaken counts as a replay.
  static constexpr std::uint64_t window = 4096;

  SealedChannel(const std::string& outgoing_secret, const std::string& incoming_secret,
                std::uint64_t first_count);

  io::Cipher outgoing_;
  io::Cipher incoming_;
  std::uint32_t outgoing_id_;
  std::uint32_t incoming_id_;
  std::uint64_t next_count_;
  std::uint64_t highest_seen_ = 0;
  std::bitset<window> seen_;
};

}  // namespace dmcast::relay::link
