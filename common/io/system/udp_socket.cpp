#include "common/io/udp_socket.hpp"

#include <linux/sock_diag.h>
#include <netinet/in.h>
#include <netinet/udp.h>

#include <algorithm>
#include <cstring>

#include "common/base/error.hpp"
#include "common/io/system/send_lane.hpp"

namespace dmcast::io {
namespace {

bool set_option(int socket, int level, int name, int value) {
  return ::setsockopt(socket, level, name, &value, sizeof value) == 0;
}

int get_option(int socket, int level, int name) {
  int value = 0;
  socklen_t size = sizeof value;
  ::getsockopt(socket, level, name, &value, &size);
  return value;
}

/// The size of the datagrams that the kernel joined into this message, or 0 if it joined none.
std::size_t joined_size(msghdr& message) {
  for (cmsghdr* control = CMSG_FIRSTHDR(&message); control != nullptr;
       control = CMSG_NXTHDR(&message, control)) {
    if (control->cmsg_level != SOL_UDP || control->cmsg_type != UDP_GRO) continue;
    int size = 0;
    std::memcpy(&size, CMSG_DATA(control), sizeof size);
    return static_cast<std::size_t>(size);
  }
  return 0;
}

}  // namespace

struct UdpSocket::Inbox {
  static constexpr std::size_t capacity = 16;

  struct Slot {
    SocketAddress from;
    iovec piece;
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control;
    std::array<std::uint8_t, 65536> data;
  };
  std::array<mmsghdr, capacity> headers;
  std::array<Slot, capacity> slots;
};

UdpSocket::UdpSocket(Descriptor socket, const Options& options)
    : socket_(std::move(socket)),
      family_(get_option(fd(), SOL_SOCKET, SO_DOMAIN)),
      inbox_(std::make_unique_for_overwrite<Inbox>()) {
  // The forcing options pass over the system's limits, for a process that is allowed to.
  const auto size = static_cast<int>(options.buffer.count);
  if (!set_option(fd(), SOL_SOCKET, SO_RCVBUFFORCE, size)) set_option(fd(), SOL_SOCKET, SO_RCVBUF, size);
  if (!set_option(fd(), SOL_SOCKET, SO_SNDBUFFORCE, size)) set_option(fd(), SOL_SOCKET, SO_SNDBUF, size);
  if (options.offload) set_option(fd(), SOL_UDP, UDP_GRO, 1);
  const bool segment = options.offload && set_option(fd(), SOL_UDP, UDP_SEGMENT, 0);
  while (lanes_.size() < options.threads)
    lanes_.push_back(std::make_unique<SendLane>(fd(), family_, segment));
}

Descriptor UdpSocket::unbound_socket() {
  constexpr int multicast_hops = 16;  // enough for a campus
  constexpr int type = SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC;
  Descriptor socket(::socket(AF_INET6, type, 0));
  if (!socket) socket = Descriptor(::socket(AF_INET, type, 0));
  if (!socket) throw Failure("cannot open a UDP socket: {}", errno_text());
  set_option(socket.get(), IPPROTO_IPV6, IPV6_V6ONLY, 0);
  set_option(socket.get(), IPPROTO_IPV6, IPV6_MULTICAST_HOPS, multicast_hops);
  set_option(socket.get(), IPPROTO_IP, IP_MULTICAST_TTL, multicast_hops);
  return socket;
}

UdpSocket::~UdpSocket() = default;

Endpoint UdpSocket::local() const {
  return SocketAddress::local(fd());
}

SendLane& UdpSocket::lane_for(const Endpoint& to) const {
  // A destination keeps to one lane, so its datagrams stay in order. RTP ports are all even.
  return *lanes_[(to.port / 2U + to.ip.bytes.back()) % lanes_.size()];
}

void UdpSocket::set_source(const Endpoint& to, const std::optional<IpAddress>& from) {
  lane_for(to).batch.set_source(to, from);
}

void UdpSocket::send(const Endpoint& to, std::span<const protocol::Datagram> burst) {
  SendBatch& batch = lane_for(to).batch;
  if (!batch.has_room_for(burst)) flush();
  batch.add(to, burst);
}

void UdpSocket::send_now(const Endpoint& to, protocol::ByteView datagram) {
  const protocol::Datagram only{.payload = datagram};
  send(to, std::span(&only, 1));
  flush();
}

void UdpSocket::flush() {
  constexpr std::size_t worth_a_wake_up = 4;
  for (const auto& lane : std::span(lanes_).subspan(1)) {
    if (lane->batch.size() >= worth_a_wake_up) lane->begin();
  }
  for (const auto& lane : lanes_) {
    if (!lane->busy()) lane->batch.send();
  }
  for (const auto& lane : lanes_) lane->join();
}

bool UdpSocket::receive(const OnDatagram& on_datagram) {
  for (std::size_t i = 0; i < Inbox::capacity; ++i) {
    Inbox::Slot& slot = inbox_->slots[i];
    slot.piece = {slot.data.data(), slot.data.size()};
    inbox_->headers[i].msg_hdr = {.msg_name = slot.from.data(),
                                  .msg_namelen = SocketAddress().size,
                                  .msg_iov = &slot.piece,
                                  .msg_iovlen = 1,
                                  .msg_control = slot.control.data(),
                                  .msg_controllen = slot.control.size()};
  }
  const auto count = static_cast<std::size_t>(
      std::max(0, ::recvmmsg(fd(), inbox_->headers.data(), Inbox::capacity, MSG_DONTWAIT, nullptr)));
  for (std::size_t i = 0; i < count; ++i) {
    const Endpoint from = inbox_->slots[i].from.endpoint();
    const std::size_t joined = joined_size(inbox_->headers[i].msg_hdr);
    protocol::ByteView rest(inbox_->slots[i].data.data(), inbox_->headers[i].msg_len);
    do {
      const std::size_t size = joined > 0 ? std::min(joined, rest.size()) : rest.size();
      on_datagram(from, rest.first(size));
      rest = rest.subspan(size);
    } while (!rest.empty());
  }
  return count == Inbox::capacity;
}

Bytes UdpSocket::receive_buffer() const {
  return {get_option(fd(), SOL_SOCKET, SO_RCVBUF) / 2};  // the kernel reports twice what it granted
}

std::uint64_t UdpSocket::kernel_drops() const {
  std::array<std::uint32_t, SK_MEMINFO_VARS> memory{};
  socklen_t size = sizeof memory;
  ::getsockopt(fd(), SOL_SOCKET, SO_MEMINFO, memory.data(), &size);
  return memory[SK_MEMINFO_DROPS];
}

std::uint64_t UdpSocket::send_failures() const {
  std::uint64_t total = 0;
  for (const auto& lane : lanes_) total += lane->batch.failures();
  return total;
}

std::map<Endpoint, Unsent> UdpSocket::take_unsent() {
  std::map<Endpoint, Unsent> all;
  for (const auto& lane : lanes_) {
    for (const auto& [to, some] : lane->batch.take_unsent())
      all[to] = {all[to].datagrams + some.datagrams, some.error};
  }
  return all;
}

int UdpSocket::last_send_error() const {
  const auto failed =
      std::ranges::find_if(lanes_, [](const auto& lane) { return lane->batch.last_error() != 0; });
  return failed != lanes_.end() ? (*failed)->batch.last_error() : 0;
}

bool UdpSocket::segments(const Endpoint& to) const {
  return lane_for(to).batch.segments(to);
}

}  // namespace dmcast::io
