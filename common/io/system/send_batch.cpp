#include "common/io/system/send_batch.hpp"

#include <netinet/in.h>
#include <netinet/udp.h>
#include <poll.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

namespace dmcast::io {
namespace {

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

bool wait_for_room(int socket) {
  constexpr int milliseconds = 5;
  pollfd wanted{.fd = socket, .events = POLLOUT};
  return ::poll(&wanted, 1, milliseconds) > 0;
}

}  // namespace

void SendBatch::add(const Endpoint& to, std::span<const protocol::Datagram> burst) {
  while (!burst.empty()) {
    const std::size_t count = segment_ ? segmentable(burst) : 1;
    add_message(to, burst.first(count));
    burst = burst.subspan(count);
  }
}

void SendBatch::add_message(const Endpoint& to, std::span<const protocol::Datagram> run) {
  Message& message = messages_[size_];
  message.to = SocketAddress(to, family_);
  message.datagrams = run.size();
  message.pieces_each = run.front().header.empty() ? 1 : 2;
  iovec* piece = message.pieces.data();
  std::uint8_t* header = message.headers.data();
  for (const protocol::Datagram& datagram : run) {
    if (!datagram.header.empty()) *piece++ = {header, datagram.header.size()};
    header = std::ranges::copy(datagram.header, header).out;
    *piece++ = {const_cast<std::uint8_t*>(datagram.payload.data()), datagram.payload.size()};
  }
  msghdr& out = headers_[size_++].msg_hdr;
  out = {.msg_name = message.to.data(),
         .msg_namelen = message.to.size,
         .msg_iov = message.pieces.data(),
         .msg_iovlen = run.size() * message.pieces_each};
  if (run.size() == 1) return;

  const auto segment_size = static_cast<std::uint16_t>(size_of(run.front()));
  message.control = {};
  out.msg_control = message.control.data();
  out.msg_controllen = message.control.size();
  auto* control = reinterpret_cast<cmsghdr*>(message.control.data());
  control->cmsg_len = CMSG_LEN(sizeof segment_size);
  control->cmsg_level = SOL_UDP;
  control->cmsg_type = UDP_SEGMENT;
  std::memcpy(CMSG_DATA(control), &segment_size, sizeof segment_size);
}

void SendBatch::send() {
  bool may_wait = true;  // until a wait is in vain: a stuck device must not hold up the node
  for (std::size_t next = 0; next < size_;) {
    const int sent = ::sendmmsg(socket_, &headers_[next], static_cast<unsigned>(size_ - next), 0);
    const int error = errno;
    if (sent > 0) {
      next += static_cast<std::size_t>(sent);
      continue;
    }
    if (error == EAGAIN && may_wait) may_wait = wait_for_room(socket_);
    if (error != EINTR && !(error == EAGAIN && may_wait)) recover(next++, error);
  }
  size_ = 0;
}

void SendBatch::recover(std::size_t index, int error) {
  const Message& message = messages_[index];
  std::size_t failed = message.datagrams;
  // Some devices and tunnels accept the option and then refuse the send.
  if (message.datagrams > 1 && (error == EIO || error == EINVAL || error == EMSGSIZE)) {
    msghdr single = headers_[index].msg_hdr;
    single.msg_control = nullptr;
    single.msg_controllen = 0;
    single.msg_iovlen = message.pieces_each;
    for (std::size_t i = 0; i < message.datagrams; ++i, single.msg_iov += message.pieces_each) {
      if (::sendmsg(socket_, &single, 0) >= 0) --failed;
    }
    if (failed == 0) segment_ = false;
  }
  if (failed == 0) return;
  failures_ += failed;
  last_error_ = error;
  const Endpoint to = message.to.endpoint();
  if (unsent_.size() < most_unsent_addresses || unsent_.contains(to))
    unsent_[to] = {unsent_[to].datagrams + failed, error};
}

}  // namespace dmcast::io
