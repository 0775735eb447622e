#pragma once

#include <optional>

#include "common/io/loop.hpp"
#include "common/io/udp_socket.hpp"
#include "common/protocol/messages.hpp"

namespace dmcast::relay::link {

/// The UDP port on which a node talks to its parent and children. The topology says where it is, so it opens
/// only once the planner has been reached.
class MediaPort final : public protocol::DatagramSender {
 public:
  /// `on_readable` must call receive() on the socket.
  MediaPort(io::Loop& loop, const io::UdpSocket::Options& options,
            std::function<void(io::UdpSocket&)> on_readable)
      : loop_(loop), options_(options), on_readable_(std::move(on_readable)) {}

  /// Opens the port at the welcome's address, or else on any port of `fallback`, unless it is there already.
  /// Returns where its peers reach it. Throws Failure only if it has no port at all.
  Endpoint open(const protocol::Welcome& welcome, const IpAddress& fallback);

  /// What it is bound to.
  Endpoint local() const { return socket_->local(); }
  const io::UdpSocket* socket() const { return socket_ ? &*socket_ : nullptr; }

  bool is_clamped() const { return socket_ && socket_->receive_buffer() < options_.buffer; }

  void send(const Endpoint& to, std::span<const protocol::Datagram> burst) override;
  void send_now(const Endpoint& to, protocol::ByteView datagram) override;
  void flush() override;

 private:
  void move_to(const protocol::Welcome& welcome, const IpAddress& fallback);

  io::Loop& loop_;
  io::UdpSocket::Options options_;
  std::function<void(io::UdpSocket&)> on_readable_;
  std::optional<io::UdpSocket> socket_;
  std::optional<io::ReadWatch> watch_;
  std::pair<std::string, std::uint16_t> asked_;
  Endpoint reached_at_;
};

}  // namespace dmcast::relay::link
