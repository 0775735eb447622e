#include "common/io/system/own_sockets.hpp"

#include <linux/filter.h>
#include <linux/sockios.h>
#include <netinet/in.h>
#include <sys/ioctl.h>

#include <utility>

namespace dmcast::io {
namespace {

constexpr Duration look_interval = 500ms;
/// ARP gives up after 3 s, and the shared socket then has room again.
constexpr Duration separate_for = 5s;

/// Another socket that sends as `shared` does, and receives nothing.
Descriptor twin_of(int shared) {
  SocketAddress local;
  ::getsockname(shared, local.data(), &local.size);
  Descriptor twin(::socket(local.data()->sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!twin) return twin;
  for (const auto& [level, name] : {std::pair<int, int>{IPPROTO_IPV6, IPV6_V6ONLY},
                                    {IPPROTO_IPV6, IPV6_MULTICAST_HOPS},
                                    {IPPROTO_IP, IP_MULTICAST_TTL},
                                    {SOL_SOCKET, SO_SNDBUF}}) {
    int value = 0;
    socklen_t size = sizeof value;
    if (::getsockopt(shared, level, name, &value, &size) == 0)
      ::setsockopt(twin.get(), level, name, &value, size);
  }
  const int on = 1;
  for (const int socket : {shared, twin.get()})
    ::setsockopt(socket, SOL_SOCKET, SO_REUSEPORT, &on, sizeof on);
  if (::bind(twin.get(), local.data(), local.size) != 0) return {};
  // All that arrives at the port goes to its first socket.
  sock_filter first = BPF_STMT(BPF_RET | BPF_K, 0);
  const sock_fprog steering{1, &first};
  if (::setsockopt(twin.get(), SOL_SOCKET, SO_ATTACH_REUSEPORT_CBPF, &steering, sizeof steering) != 0)
    return {};
  return twin;
}

bool has_backlog(int socket) {
  int bytes = 0;
  return ::ioctl(socket, SIOCOUTQ, &bytes) == 0 && bytes > 0;
}

}  // namespace

void OwnSockets::separate() {
  separating_ = true;
  separated_at_ = monotonic_now();
}

int OwnSockets::socket_for(const Endpoint& to) {
  auto own = sockets_.find(to);
  if (own == sockets_.end() && separating_)
    own = sockets_.emplace(to, Own{twin_of(shared_), monotonic_now()}).first;
  return own != sockets_.end() && own->second.socket ? own->second.socket.get() : shared_;
}

void OwnSockets::close_idle() {
  if (!in_use()) return;
  const Duration now = monotonic_now();
  if (now < next_look_) return;
  next_look_ = now + look_interval;
  separating_ = now < separated_at_ + separate_for;
  for (auto& [to, own] : sockets_) {
    if (own.socket && has_backlog(own.socket.get())) own.needed_at = now;
  }
  std::erase_if(sockets_, [&](const auto& entry) {
    return !separating_ && now >= entry.second.needed_at + separate_for;
  });
}

}  // namespace dmcast::io
