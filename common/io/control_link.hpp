#pragma once

#include "common/io/tcp_socket.hpp"
#include "common/protocol/messages.hpp"

namespace dmcast::io {

/// Messages over a connection that is encrypted and authenticated with a pre-shared key.
/// Each is a line of JSON.
class ControlLink {
 public:
  static constexpr std::size_t largest_message = std::size_t{64} << 20;

  enum class Fault { none, unreachable, wrong_secret, broken };

  struct Handlers {
    /// May destroy the link. BadInput from here closes it.
    std::function<void(protocol::Message)> on_message;
    /// The last call.
    std::function<void(Fault fault, const std::string& why)> on_close;
  };

  ControlLink(Loop& loop, Descriptor accepted, const Tls& tls, Handlers handlers);
  ControlLink(Loop& loop, const std::string& host, std::uint16_t port, const Tls& tls, Handlers handlers);
  ControlLink(const ControlLink&) = delete;
  ControlLink& operator=(const ControlLink&) = delete;
  ~ControlLink() { *open_ = false; }

  void send(const protocol::Message& message) { connection_.send(encode(message) + "\n"); }
  /// For a long message that was encoded on another thread, and ends in a newline.
  void send_encoded(std::string_view line) { connection_.send(line); }
  /// Closes once all that was sent has been delivered.
  void finish() { connection_.finish(); }

  Endpoint local() const { return connection_.local(); }
  const std::string& identity() const { return connection_.identity(); }
  /// Rises while a long message is on its way, too.
  std::uint64_t bytes_received() const { return bytes_received_; }

 private:
  TcpSocket::Handlers connection_handlers();
  void receive(std::string_view data);
  void close(Fault fault, const std::string& why);

  Handlers handlers_;
  std::shared_ptr<bool> open_ = std::make_shared<bool>(true);  // outlives a link that its handler destroys
  std::string line_;
  std::uint64_t bytes_received_ = 0;
  TcpSocket connection_;
};

}  // namespace dmcast::io
