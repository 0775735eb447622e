#include "relay/link/sealed_channel.hpp"

#include <algorithm>

#include "common/base/crypto.hpp"
#include "common/protocol/big_endian.hpp"

namespace dmcast::relay::link {
namespace {

/// The first two bits, which are 10 in RTP and RTCP.
constexpr std::uint32_t sealed_mark = 0xc0000000;

std::string direction_secret(const std::string& key, const std::string& sender, const std::string& receiver) {
  return sign(key, "datagrams\n" + sender + "\n" + receiver);
}

std::uint32_t id_for(const std::string& secret) {
  return static_cast<std::uint32_t>(std::stoul(sign(secret, "id").substr(0, 8), nullptr, 16)) | sealed_mark;
}

}  // namespace

SealedChannel::SealedChannel(const std::string& key, const std::string& own_incarnation,
                             const std::string& peer_incarnation, std::uint64_t first_count)
    : SealedChannel(direction_secret(key, own_incarnation, peer_incarnation),
                    direction_secret(key, peer_incarnation, own_incarnation), first_count) {}

SealedChannel::SealedChannel(const std::string& outgoing_secret, const std::string& incoming_secret,
                             std::uint64_t first_count)
    : outgoing_(outgoing_secret),
      incoming_(incoming_secret),
      outgoing_id_(id_for(outgoing_secret)),
      incoming_id_(id_for(incoming_secret)),
      next_count_(first_count) {}

std::optional<std::uint32_t> SealedChannel::id_of(protocol::ByteView datagram) {
  if (datagram.size() <= overhead) return std::nullopt;
  const auto id = protocol::load<std::uint32_t>(datagram.data());
  return id >= sealed_mark ? std::optional(id) : std::nullopt;
}

protocol::ByteView SealedChannel::seal(const protocol::Datagram& datagram, Buffer buffer) {
  protocol::store(buffer.data(), outgoing_id_);
  protocol::store(&buffer[4], next_count_++);
  protocol::ShortHeader header{};
  if (!datagram.header.empty())
    header = protocol::shorten(datagram.header.first<protocol::hop_header_size>());
  const protocol::ByteView head(header.data(), datagram.header.empty() ? 0 : header.size());
  outgoing_.encrypt(buffer.first<clear_size>(), head, datagram.payload, &buffer[clear_size]);
  return buffer.first(overhead + head.size() + datagram.payload.size());
}

std::variant<SealedChannel::Opened, SealedChannel::Fault> SealedChannel::open(protocol::ByteView sealed,
                                                                              Buffer buffer) {
  // It is decrypted to where a packet's header can be lengthened in place.
  constexpr std::size_t room = protocol::hop_header_size - protocol::short_header_size;
  if (sealed.size() <= overhead || sealed.size() - overhead > largest - room ||
      !incoming_.decrypt(sealed.first<clear_size>(), sealed.subspan(clear_size), &buffer[room]))
    return Fault::forged;

  const auto count = protocol::load<std::uint64_t>(&sealed[4]);
  const bool newest = count > highest_seen_;
  if (!newest && (highest_seen_ - count >= window || seen_[count % window])) return Fault::replayed;
  if (newest && count - highest_seen_ >= window) {
    seen_.reset();
    highest_seen_ = count;
  }
  while (highest_seen_ < count) seen_.reset(++highest_seen_ % window);
  seen_.set(count % window);

  const protocol::ByteView plain = buffer.subspan(room, sealed.size() - overhead);
  if (plain.front() >= 0x80 || plain.size() < protocol::short_header_size) return Opened{plain, newest};
  std::ranges::copy(protocol::lengthen(plain.first<protocol::short_header_size>()), buffer.begin());
  return Opened{buffer.first(room + plain.size()), newest};
}

}  // namespace dmcast::relay::link
