#include "common/io/listener.hpp"

#include <netinet/in.h>

#include "common/base/error.hpp"
#include "common/base/log.hpp"

namespace dmcast::io {

Descriptor bound_socket(int type, const Endpoint& local, std::string_view purpose) {
  const int family = family_of(local.ip);
  Descriptor socket(::socket(family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  const int on = 1;
  const int off = 0;
  if (type == SOCK_STREAM) ::setsockopt(socket.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  if (family == AF_INET6) ::setsockopt(socket.get(), IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof off);
  const SocketAddress address(local, family);
  if (!socket || ::bind(socket.get(), address.data(), address.size) != 0 ||
      (type == SOCK_STREAM && ::listen(socket.get(), SOMAXCONN) != 0)) {
    const std::string cause = errno == EADDRINUSE ? "the port is in use" : errno_text();
    throw Failure("cannot listen on {} for {}: {}", to_string(local), purpose, cause);
  }
  return socket;
}

Endpoint local_endpoint(int socket) {
  return SocketAddress::local(socket);
}

Listener::Listener(Loop& loop, const Endpoint& local, std::string_view purpose, OnAccept on_accept)
    : loop_(loop),
      socket_(bound_socket(SOCK_STREAM, local, purpose)),
      on_accept_(std::move(on_accept)),
      resume_(loop, [this] { watch(); }) {
  watch();
}

void Listener::watch() {
  watch_.emplace(loop_, socket_.get(), [this] { accept(); });
}

void Listener::accept() {
  SocketAddress peer;
  Descriptor socket(::accept4(socket_.get(), peer.data(), &peer.size, SOCK_NONBLOCK | SOCK_CLOEXEC));
  if (socket) {
    on_accept_(std::move(socket), peer.endpoint());
  } else if (errno == EMFILE || errno == ENFILE || errno == ENOMEM || errno == ENOBUFS) {
    thread_local Duration quiet_until{};
    if (const int error = errno; monotonic_now() >= quiet_until) {
      log::warn("cannot accept a connection: {}", errno_text(error));
      quiet_until = monotonic_now() + 1min;
    }
    watch_.reset();  // or the waiting connection would wake us again at once
    resume_.after(10ms);
  }
}

}  // namespace dmcast::io
