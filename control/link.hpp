#pragma once

#include "control/messages.hpp"
#include "io/connection.hpp"

namespace dmcast::control {

/// Messages over a connection that is encrypted and authenticated with the cluster's secret.
/// Each is a line of JSON.
class Link {
 public:
  static constexpr std::size_t largest_message = std::size_t{64} << 20;

  enum class Fault { none, unreachable, wrong_secret, broken };

  struct Handlers {
    /// May destroy the link. BadInput from here closes it.
    std::function<void(Message)> on_message;
    /// The last call.
    std::function<void(Fault fault, const std::string& why)> on_close;
  };

  Link(io::Loop& loop, Descriptor accepted, const io::Tls& tls, Handlers handlers);
  Link(io::Loop& loop, const std::string& host, std::uint16_t port, const io::Tls& tls, Handlers handlers);
  Link(const Link&) = delete;
  Link& operator=(const Link&) = delete;
  ~Link() { *open_ = false; }

  void send(const Message& message) { connection_.send(encode(message) + "\n"); }
  /// Closes once all that was sent has been delivered.
  void finish() { connection_.finish(); }

  Endpoint local() const { return connection_.local(); }

 private:
  io::Connection::Handlers connection_handlers();
  void receive(std::string_view data);
  void close(Fault fault, const std::string& why);

  Handlers handlers_;
  std::shared_ptr<bool> open_ = std::make_shared<bool>(true);  // outlives a link that its handler destroys
  std::string line_;
  io::Connection connection_;
};

}  // namespace dmcast::control
