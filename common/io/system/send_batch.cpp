#include "common/io/system/send_batch.hpp"

#include <netinet/in.h>
#include <netinet/udp.h>
#include <poll.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "common/base/copy_bytes.hpp"
#include "common/base/log.hpp"

namespace dmcast::io {
namespace {

/// Then the path may have changed.
constexpr Duration unsegmented_for = 10min;

std::size_t size_of(const protocol::Datagram& datagram) {
  return datagram.header.size() + datagram.payload.size();
}

/// The kernel segments datagrams of one size, of which only the last may be shorter.
std::size_t segmentable(std::span<const protocol::Datagram> burst) {
  const std::size_t size = size_of(burst.front());
  std::size_t count = 1;
  while (count < burst.size() && size_of(burst[count]) == size) ++count;
  return count < burst.size() && size_of(burst[count]) < size ? count + 1 : count;
}

/// `message` has room for it.
template <typename Value>
void add_control(msghdr& message, int level, int type, const Value& value) {
  auto* control =
      reinterpret_cast<cmsghdr*>(static_cast<char*>(message.msg_control) + message.msg_controllen);
  control->cmsg_len = CMSG_LEN(sizeof value);
  control->cmsg_level = level;
  control->cmsg_type = type;
  std::memcpy(CMSG_DATA(control), &value, sizeof value);
  message.msg_controllen += CMSG_SPACE(sizeof value);
}

void add_source(msghdr& message, int family, const IpAddress& from) {
  if (family == AF_INET) {
    in_pktinfo source{};
    std::memcpy(&source.ipi_spec_dst, std::span(from.bytes).last(4).data(), 4);
    return add_control(message, IPPROTO_IP, IP_PKTINFO, source);
  }
  in6_pktinfo source{.ipi6_ifindex = from.scope};
  std::memcpy(&source.ipi6_addr, from.bytes.data(), from.bytes.size());
  add_control(message, IPPROTO_IPV6, IPV6_PKTINFO, source);
}

bool wait_for_room(int socket) {
  constexpr int milliseconds = 5;
  pollfd wanted{.fd = socket, .events = POLLOUT};
  return ::poll(&wanted, 1, milliseconds) > 0;
}

}  // namespace

void SendBatch::set_source(const Endpoint& to, const std::optional<IpAddress>& from) {
  sources_.erase(to);
  if (from) sources_[to] = *from;
}

bool SendBatch::segments(const Endpoint& to) const {
  const auto found = unsegmented_until_.find(to);
  return segment_ && (found == unsegmented_until_.end() || monotonic_now() >= found->second);
}

bool SendBatch::has_room_for(std::span<const protocol::Datagram> burst) const {
  std::size_t bytes = bytes_used_;
  for (const protocol::Datagram& datagram : burst) bytes += size_of(datagram);
  return size_ + burst.size() <= capacity && bytes <= most_bytes;
}

void SendBatch::add(const Endpoint& to, std::span<const protocol::Datagram> burst) {
  const bool segment = segments(to);
  while (!burst.empty()) {
    const std::size_t count = segment ? segmentable(burst) : 1;
    add_message(to, burst.first(count));
    burst = burst.subspan(count);
  }
}

void SendBatch::add_message(const Endpoint& to, std::span<const protocol::Datagram> run) {
  Message& message = messages_[size_];
  message.to = SocketAddress(to, family_);
  message.datagrams = run.size();
  message.datagram_size = size_of(run.front());
  std::uint8_t* const begin = bytes_.data() + bytes_used_;
  std::uint8_t* end = begin;
  for (const protocol::Datagram& datagram : run)
    end = copy_bytes(datagram.payload, copy_bytes(datagram.header, end));
  message.content = {begin, static_cast<std::size_t>(end - begin)};
  bytes_used_ += message.content.iov_len;
  msghdr& out = headers_[size_++].msg_hdr;
  out = {.msg_name = message.to.data(),
         .msg_namelen = message.to.size,
         .msg_iov = &message.content,
         .msg_iovlen = 1,
         .msg_control = message.control.data()};
  message.control = {};
  if (const auto source = sources_.find(to); source != sources_.end())
    add_source(out, family_, source->second);
  if (run.size() > 1)
    add_control(out, SOL_UDP, UDP_SEGMENT, static_cast<std::uint16_t>(message.datagram_size));
}

void SendBatch::send() {
  if (size_ > 0) own_sockets_.close_idle();
  bool may_wait = true;  // until a wait is in vain: a stuck device must not hold up the node
  for (std::size_t next = 0; next < size_;) next += send_from(next, may_wait);
  size_ = bytes_used_ = 0;
}

std::size_t SendBatch::send_from(std::size_t first, bool& may_wait) {
  const auto socket_for = [&](std::size_t index) {
    return own_sockets_.socket_for(messages_[index].to.endpoint());
  };
  const int socket = own_sockets_.in_use() ? socket_for(first) : socket_;
  std::size_t end = own_sockets_.in_use() ? first + 1 : size_;
  while (end < size_ && socket_for(end) == socket) ++end;
  const int sent = ::sendmmsg(socket, &headers_[first], static_cast<unsigned>(end - first), 0);
  const int error = errno;
  if (sent > 0) return static_cast<std::size_t>(sent);
  if (error == EINTR) return 0;
  if (error == EAGAIN && socket == socket_ && may_wait) {
    may_wait = wait_for_room(socket_);
    if (!may_wait) own_sockets_.separate();
    return 0;
  }
  recover(socket, first, error);
  return 1;
}

void SendBatch::recover(int socket, std::size_t index, int error) {
  const Message& message = messages_[index];
  const Endpoint to = message.to.endpoint();
  std::size_t failed = message.datagrams;
  // Some devices and tunnels accept the option and then refuse the send, as does a path with a small MTU.
  if (message.datagrams > 1 && (error == EIO || error == EINVAL || error == EMSGSIZE)) {
    msghdr single = headers_[index].msg_hdr;
    single.msg_controllen -= CMSG_SPACE(sizeof(std::uint16_t));
    for (std::size_t at = 0; at < message.content.iov_len; at += message.datagram_size) {
      iovec piece{static_cast<char*>(message.content.iov_base) + at,
                  std::min(message.datagram_size, message.content.iov_len - at)};
      single.msg_iov = &piece;
      if (::sendmsg(socket, &single, 0) >= 0) --failed;
    }
    if (failed == 0 && segments(to)) {
      log::info(
          "bursts to {} are sent a datagram at a time, which takes more CPU; its path may have a small MTU",
          to_string(to));
      const Duration now = monotonic_now();
      std::erase_if(unsegmented_until_, [&](const auto& entry) { return entry.second <= now; });
      unsegmented_until_[to] = now + unsegmented_for;
    }
  }
  if (failed == 0) return;
  failures_ += failed;
  last_error_ = error;
  if (unsent_.size() < most_unsent_addresses || unsent_.contains(to))
    unsent_[to] = {unsent_[to].datagrams + failed, error};
}

}  // namespace dmcast::io
