#include "relay/link/media_port.hpp"

#include "common/base/error.hpp"
#include "common/base/log.hpp"
#include "common/io/listener.hpp"

namespace dmcast::relay::link {
namespace {

bool is_ours(const IpAddress& ip) {
  try {
    io::bound_socket(SOCK_DGRAM, {ip, 0}, "media");
    return true;
  } catch (const Failure&) {
    return false;
  }
}

}  // namespace

Endpoint MediaPort::open(const protocol::Welcome& welcome, const IpAddress& fallback) {
  const bool moved = welcome.host.empty() && reached_at_.ip != fallback;
  if (socket_ && asked_ == std::pair(welcome.host, welcome.port) && !moved) return reached_at_;
  try {
    move_to(welcome, fallback);
  } catch (const Failure& error) {
    if (!socket_) throw;
    // A slip in an edited topology must not end the streams that are playing.
    log::error("{}; media stays on {}", error.what(), to_string(reached_at_));
  }
  return reached_at_;
}

void MediaPort::move_to(const protocol::Welcome& welcome, const IpAddress& fallback) {
  Endpoint address =
      welcome.host.empty() ? Endpoint{fallback, 0} : Endpoint::resolve(welcome.host, welcome.port);
  // Debian maps a machine's own name to 127.0.1.1, which no peer on another machine could use.
  if (address.ip.is_any() || (address.ip.is_loopback() && !fallback.is_loopback())) address.ip = fallback;
  // Peers accept packets from this address alone, so send from it; behind NAT, the router does that.
  const Endpoint local{is_ours(address.ip) ? address.ip : address.ip.any(), address.port};
  if (!socket_ || socket_->local() != local) {
    Descriptor bound = io::bound_socket(SOCK_DGRAM, local, "media");
    watch_.reset();
    socket_.emplace(std::move(bound), options_);
    watch_.emplace(loop_, socket_->fd(), [this] { on_readable_(*socket_); });
  }
  asked_ = {welcome.host, welcome.port};
  reached_at_ = {address.ip, socket_->local().port};

  log::info("media on UDP {}", to_string(reached_at_));
  if (is_clamped()) {
    log::warn(
        "the kernel grants a receive buffer of only {}, so a short stall can lose packets; "
        "run `sysctl -w net.core.rmem_max={}`",
        to_string(socket_->receive_buffer()), options_.buffer.count);
  }
}

void MediaPort::send(const Endpoint& to, std::span<const protocol::Datagram> burst) {
  if (socket_) socket_->send(to, burst);
}

void MediaPort::send_now(const Endpoint& to, protocol::ByteView datagram) {
  if (socket_) socket_->send_now(to, datagram);
}

void MediaPort::flush() {
  if (socket_) socket_->flush();
}

}  // namespace dmcast::relay::link
