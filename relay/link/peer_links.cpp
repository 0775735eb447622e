#include "relay/link/peer_links.hpp"

#include "common/protocol/credential.hpp"
#include "common/protocol/rtcp.hpp"

namespace dmcast::relay::link {
namespace {

constexpr std::size_t most_early_datagrams = 1024;
/// A request for repair is small, and each that is lost costs a round trip.
constexpr int nack_copies = 3;

}  // namespace

PeerLinks::PeerLinks(protocol::DatagramSender& udp, std::string incarnation, OnDatagram on_datagram)
    : udp_(udp), incarnation_(std::move(incarnation)), on_datagram_(std::move(on_datagram)) {}

void PeerLinks::assign(const protocol::Assignment& assignment) {
  std::set<Endpoint> gone(assignment.removed_peers.begin(), assignment.removed_peers.end());
  for (auto link = links_.begin(); !assignment.delta && link != links_.end(); ++link)
    gone.insert(link->first);
  for (const protocol::Peer& peer : assignment.peers) {
    gone.erase(peer.alias);
    put(peer);
  }
  for (const Endpoint& alias : gone) remove(alias);
  if (assignment.peers.empty()) return;
  std::erase_if(early_, [&](const Early& early) {
    return open(*SealedChannel::id_of(early.datagram), early.from, early.datagram);
  });
}

void PeerLinks::put(const protocol::Peer& peer) {
  Tunnel tunnel;
  if (const auto known = links_.find(peer.alias); known != links_.end()) {
    Link& link = known->second;
    if (link.peer.key == peer.key && link.peer.incarnation == peer.incarnation) {
      if (std::exchange(link.peer, peer).address != peer.address) link.address = peer.address;
      return;
    }
    if (link.peer.key == peer.key) tunnel = std::move(link.tunnel);
    remove(peer.alias);
  }
  SealedChannel channel(peer.key, incarnation_, peer.incarnation, ++channels_made_ << 42);
  Link& link = links_.emplace(peer.alias, Link{peer, std::move(channel), peer.address, std::move(tunnel)})
                   .first->second;
  by_id_.emplace(link.channel.incoming_id(), &link);
  by_fetch_identity_[protocol::fetch_key(peer.key).identity] = peer.alias;
}

void PeerLinks::remove(const Endpoint& alias) {
  const auto link = links_.find(alias);
  if (link == links_.end()) return;
  std::erase_if(by_id_, [&](const auto& entry) { return entry.second == &link->second; });
  std::erase_if(by_fetch_identity_, [&](const auto& entry) { return entry.second == alias; });
  links_.erase(link);
}

std::vector<protocol::Peer> PeerLinks::all() const {
  std::vector<protocol::Peer> peers;
  peers.reserve(links_.size());
  for (const auto& [alias, link] : links_) peers.push_back(link.peer);
  return peers;
}

const protocol::Peer* PeerLinks::find(const Endpoint& alias) const {
  const auto link = links_.find(alias);
  return link != links_.end() ? &link->second.peer : nullptr;
}

const protocol::Peer* PeerLinks::find_by_fetch_identity(const std::string& identity) const {
  const auto alias = by_fetch_identity_.find(identity);
  return alias != by_fetch_identity_.end() ? find(alias->second) : nullptr;
}

void PeerLinks::set_tunnel(const Endpoint& alias, Tunnel tunnel) {
  if (const auto link = links_.find(alias); link != links_.end()) link->second.tunnel = std::move(tunnel);
}

bool PeerLinks::udp_is_blocked(const Endpoint& alias) const {
  const auto link = links_.find(alias);
  // It is counted up to the latest question, whose answer may yet come.
  return link != links_.end() &&
         link->second.asked_at - link->second.unanswered_since >= (link->second.heard ? 3900ms : 1900ms);
}

void PeerLinks::receive(const Endpoint& from, protocol::ByteView datagram) {
  const auto id = SealedChannel::id_of(datagram);
  if (!id && !protocol::is_alias(from)) return on_datagram_(from, datagram);
  if (id && open(*id, from, datagram)) return;
  if (early_.size() == most_early_datagrams || !id || datagram.size() > SealedChannel::largest) {
    ++counts_.forged;
  } else {
    early_.push_back({from, {datagram.begin(), datagram.end()}, monotonic_now()});
  }
}

bool PeerLinks::open(std::uint32_t id, const Endpoint& from, protocol::ByteView sealed) {
  const auto [first, end] = by_id_.equal_range(id);
  if (first == end) return false;
  Slot buffer;
  for (auto candidate = first; candidate != end; ++candidate) {
    Link& link = *candidate->second;
    const auto result = link.channel.open(sealed, buffer);
    if (const auto* opened = std::get_if<SealedChannel::Opened>(&result)) {
      if (opened->newest) link.address = from;
      link.heard = true;
      link.unanswered_since = forever;
      on_datagram_(link.peer.alias, opened->datagram);
      return true;
    }
    if (std::get<SealedChannel::Fault>(result) == SealedChannel::Fault::replayed) {
      ++counts_.replayed;
      return true;
    }
  }
  ++counts_.forged;
  return true;
}

PeerLinks::Counts PeerLinks::counts() {
  const Duration now = monotonic_now();
  counts_.forged += std::erase_if(early_, [&](const Early& early) { return now > early.arrived + 2s; });
  return counts_;
}

void PeerLinks::send(const Endpoint& to, std::span<const protocol::Datagram> burst) {
  if (!protocol::is_alias(to)) return udp_.send(to, burst);
  const auto found = links_.find(to);
  if (found == links_.end()) return;
  Link& link = found->second;
  if (link.tunnel) return link.tunnel(burst);

  // Each datagram has its own tag, so that losing one costs no other. They still leave as one message.
  std::array<Slot, protocol::max_burst> slots;
  std::array<protocol::Datagram, protocol::max_burst> sealed;
  for (std::size_t i = 0; i < burst.size(); ++i) sealed[i].payload = link.channel.seal(burst[i], slots[i]);
  udp_.send(link.address, std::span(sealed.data(), burst.size()));
}

void PeerLinks::send_now(const Endpoint& to, protocol::ByteView datagram) {
  if (!protocol::is_alias(to)) return udp_.send_now(to, datagram);
  const auto found = links_.find(to);
  if (found == links_.end()) return;
  Link& link = found->second;
  const protocol::Datagram rtcp{.payload = datagram};
  if (link.tunnel) link.tunnel(std::span(&rtcp, 1));

  link.asked_at = monotonic_now();
  link.unanswered_since = std::min(link.unanswered_since, link.asked_at);
  const auto feedback = protocol::parse_feedback(datagram);
  Slot buffer;
  for (int left = feedback && std::holds_alternative<protocol::Nack>(*feedback) ? nack_copies : 1; left > 0;
       --left)
    udp_.send_now(link.address, link.channel.seal(rtcp, buffer));
}

}  // namespace dmcast::relay::link
