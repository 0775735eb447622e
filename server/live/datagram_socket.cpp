#include "server/live/datagram_socket.hpp"

#include <ifaddrs.h>
#include <net/if.h>
#include <netinet/in.h>
#include <poll.h>

#include <algorithm>
#include <cstring>
#include <memory>

#include "common/base/error.hpp"
#include "common/base/log.hpp"
#include "common/base/text.hpp"
#include "common/ts/ts_packet.hpp"

namespace dmcast::server::live {
namespace {

/// A second of a 60 Mbit/s source, for when the machine stalls.
constexpr int receive_buffer = 8 << 20;

template <typename Value>
bool set_option(const Descriptor& socket, int level, int name, const Value& value) {
  return ::setsockopt(socket.get(), level, name, &value, sizeof value) == 0;
}

void set_receive_buffer(const Descriptor& socket, int wanted) {
  if (!set_option(socket, SOL_SOCKET, SO_RCVBUFFORCE, wanted))
    set_option(socket, SOL_SOCKET, SO_RCVBUF, wanted);
  int granted = 0;
  socklen_t size = sizeof granted;
  ::getsockopt(socket.get(), SOL_SOCKET, SO_RCVBUF, &granted, &size);
  if (granted / 2 < wanted)
    log::warn("the kernel gave a live source less receive buffer than asked; raise net.core.rmem_max to {}",
              wanted);
}

std::string interface_with(const IpAddress& ip) {
  ifaddrs* first = nullptr;
  ::getifaddrs(&first);
  const std::unique_ptr<ifaddrs, void (*)(ifaddrs*)> owner(first, ::freeifaddrs);
  for (const ifaddrs* entry = first; entry != nullptr; entry = entry->ifa_next) {
    if (entry->ifa_addr == nullptr || entry->ifa_addr->sa_family != family_of(ip)) continue;
    SocketAddress address;
    std::memcpy(address.data(), entry->ifa_addr, ip.is_v4() ? sizeof(sockaddr_in) : sizeof(sockaddr_in6));
    if (address.endpoint().ip == ip) return entry->ifa_name;
  }
  throw Failure("cannot listen: no interface has the address {}", to_string(ip));
}

/// 0 leaves the choice to the routing table.
std::vector<unsigned> interfaces_of(const config::LiveUrl& url) {
  const std::optional<IpAddress> local = IpAddress::parse(url.option("localaddr"));
  const std::string names =
      fmt::format("{},{}", url.option("iface"), local && !local->is_any() ? interface_with(*local) : "");
  std::vector<unsigned> indexes;
  for (const std::string_view name : split(names, ',')) {
    if (name.empty()) continue;
    const unsigned index = ::if_nametoindex(std::string(name).c_str());
    if (index == 0) throw Failure("cannot listen: there is no interface {}", log::printable(name));
    if (std::ranges::count(indexes, index) == 0) indexes.push_back(index);
  }
  return indexes.empty() ? std::vector{0U} : indexes;
}

sockaddr_storage storage_for(const IpAddress& ip) {
  const SocketAddress address({ip, 0}, family_of(ip));
  sockaddr_storage storage{};
  std::memcpy(&storage, address.data(), address.size);
  return storage;
}

}  // namespace

DatagramSocket::DatagramSocket(const config::LiveUrl& url, OnRestart on_restart)
    : on_restart_(std::move(on_restart)) {
  if (url.protocol == config::LiveUrl::Protocol::rtp) rtp_.emplace();
  for (const std::string& sender : url.senders) senders_.push_back(Endpoint::resolve(sender, 0).ip);
  const Endpoint local = Endpoint::resolve(url.host.empty() ? "0.0.0.0" : url.host, url.port);
  const std::vector<unsigned> interfaces = interfaces_of(url);
  const bool multicast = local.ip.is_multicast();
  socket_ = Descriptor(::socket(family_of(local.ip), SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  // Two sockets on one unicast port would each get some of the stream, with no error.
  set_option(socket_, SOL_SOCKET, SO_REUSEADDR, multicast ? 1 : 0);
  set_option(socket_, IPPROTO_IP, IP_MULTICAST_ALL, 0);  // or it would get what other sockets have joined
  set_option(socket_, IPPROTO_IPV6, IPV6_MULTICAST_ALL, 0);
  if (interfaces.size() == 1 && interfaces[0] != 0)
    set_option(socket_, SOL_SOCKET, SO_BINDTOIFINDEX, interfaces[0]);
  const SocketAddress address(local, family_of(local.ip));
  if (::bind(socket_.get(), address.data(), address.size) != 0)
    throw Failure("cannot listen: {}", errno_text());
  for (const unsigned interface : interfaces) {
    if (multicast) join(local, interface);
  }
  set_receive_buffer(socket_, parse_number<int>(url.option("buffer_size")).value_or(receive_buffer));
}

void DatagramSocket::join(const Endpoint& group, unsigned interface) const {
  const int level = group.ip.is_v4() ? IPPROTO_IP : IPPROTO_IPV6;
  bool joined = !senders_.empty() ||
                set_option(socket_, level, MCAST_JOIN_GROUP, group_req{interface, storage_for(group.ip)});
  for (const IpAddress& sender : senders_) {
    joined = joined && set_option(socket_, level, MCAST_JOIN_SOURCE_GROUP,
                                  group_source_req{interface, storage_for(group.ip), storage_for(sender)});
  }
  if (!joined) throw Failure("cannot join the group: {}", errno_text());
}

protocol::ByteView DatagramSocket::receive(Duration patience) {
  if (auto payload = rtp_ ? rtp_->next(monotonic_now()) : std::nullopt) return payload_ = std::move(*payload);
  pollfd wanted{socket_.get(), POLLIN, 0};
  ::poll(&wanted, 1, static_cast<int>(patience / 1ms));
  SocketAddress from;
  const ssize_t size =
      ::recvfrom(socket_.get(), datagram_.data(), datagram_.size(), 0, from.data(), &from.size);
  if (size <= 0) return {};
  stranger_.reset();
  if (!senders_.empty() && std::ranges::count(senders_, from.endpoint().ip) == 0) {
    stranger_ = from.endpoint().ip;
    return {};
  }
  const protocol::ByteView datagram(datagram_.data(), static_cast<std::size_t>(size));
  // Channel lists often say rtp:// for a stream that has no RTP header. None begins with a sync byte.
  if (!rtp_ || datagram[0] == ts::sync_byte) return datagram;
  if (rtp_->add(datagram, monotonic_now())) on_restart_();
  return {};
}

std::string DatagramSocket::cause_of_silence() const {
  return stranger_ ? fmt::format("what arrives is from {}, which is not the sender that was named",
                                 to_string(*stranger_))
                   : "";
}

}  // namespace dmcast::server::live
