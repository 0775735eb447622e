#pragma once

#include <optional>

#include "control/messages.hpp"
#include "io/loop.hpp"
#include "io/udp_socket.hpp"

namespace dmcast::node {

/// The UDP port on which a node talks to its parent and children. The topology says where it is, so it opens
/// only once the planner has been reached.
class MediaPort final : public stream::DatagramSender {
 public:
  /// `on_readable` must call receive() on the socket.
  MediaPort(io::Loop& loop, const io::UdpSocket::Options& options,
            std::function<void(io::UdpSocket&)> on_readable)
      : loop_(loop), options_(options), on_readable_(std::move(on_readable)) {}

  /// Opens the port at the welcome's address, or else on any port of `fallback`, unless it is there already.
  /// Returns where its peers reach it. Throws Failure only if it has no port at all.
  Endpoint open(const control::Welcome& welcome, const IpAddress& fallback);

  const io::UdpSocket* socket() const { return socket_ ? &*socket_ : nullptr; }

  bool is_clamped() const { return socket_ && socket_->receive_buffer() < options_.buffer; }

  void send(const Endpoint& to, std::span<const stream::Datagram> burst) override;
  void send_now(const Endpoint& to, stream::ByteView datagram) override;
  void flush() override;

 private:
  void move_to(const control::Welcome& welcome, const IpAddress& fallback);

  io::Loop& loop_;
  io::UdpSocket::Options options_;
  std::function<void(io::UdpSocket&)> on_readable_;
  std::optional<io::UdpSocket> socket_;
  std::optional<io::ReadWatch> watch_;
  std::pair<std::string, std::uint16_t> asked_;
  Endpoint reached_at_;
};

}  // namespace dmcast::node
