#pragma once

#include <functional>
#include <map>
#include <unordered_map>

#include "common/protocol/assignment.hpp"
#include "relay/link/sealed_channel.hpp"

namespace dmcast::relay::link {

/// Stands between the engine and the media port. To the engine a peer is its alias. Here its datagrams are
/// encrypted, and go to wherever it was last heard from, or through its fetch link. All others pass as they
/// are.
class PeerLinks final : public protocol::DatagramSender {
 public:
  using OnDatagram = std::function<void(const Endpoint& from, protocol::ByteView datagram)>;
  using Tunnel = std::function<void(std::span<const protocol::Datagram> burst)>;

  struct Counts {
    std::uint64_t forged = 0;
    std::uint64_t replayed = 0;
  };

  PeerLinks(protocol::DatagramSender& udp, std::string incarnation, OnDatagram on_datagram);

  void assign(const protocol::Assignment& assignment);
  std::vector<protocol::Peer> all() const;
  const protocol::Peer* find(const Endpoint& alias) const;
  const protocol::Peer* find_by_fetch_identity(const std::string& identity) const;

  /// Packets to that peer then take the tunnel, and RTCP both ways, so that it shows when UDP passes again.
  /// An empty function closes it.
  void set_tunnel(const Endpoint& alias, Tunnel tunnel);
  void receive_tunnelled(const Endpoint& alias, protocol::ByteView datagram) const {
    on_datagram_(alias, datagram);
  }
  /// Whether UDP has brought no answer from a peer for so long that it is more than a loss.
  bool udp_is_blocked(const Endpoint& alias) const;

  void receive(const Endpoint& from, protocol::ByteView datagram);
  Counts counts();

  void send(const Endpoint& to, std::span<const protocol::Datagram> burst) override;
  void send_now(const Endpoint& to, protocol::ByteView datagram) override;
  void flush() override { udp_.flush(); }

 private:
  struct Link {
    protocol::Peer peer;
    SealedChannel channel;
    Endpoint address;
    Tunnel tunnel;
    bool heard = false;
    Duration unanswered_since = forever;
    Duration asked_at{};
  };
  using Slot = std::array<std::uint8_t, SealedChannel::largest>;

  /// A datagram that has overtaken its sender's key.
  struct Early {
    Endpoint from;
    std::vector<std::uint8_t> datagram;
    Duration arrived{};
  };

  void put(const protocol::Peer& peer);
  void remove(const Endpoint& alias);
  /// Returns false if no peer has that id.
  bool open(std::uint32_t id, const Endpoint& from, protocol::ByteView sealed);

  protocol::DatagramSender& udp_;
  std::string incarnation_;
  OnDatagram on_datagram_;
  std::map<Endpoint, Link> links_;
  std::unordered_multimap<std::uint32_t, Link*> by_id_;
  std::map<std::string, Endpoint> by_fetch_identity_;
  std::uint64_t channels_made_ = 0;
  std::vector<Early> early_;
  Counts counts_;
};

}  // namespace dmcast::relay::link
