#pragma once

#include <optional>

#include "common/base/endpoint.hpp"
#include "common/base/files.hpp"
#include "common/io/loop.hpp"

namespace dmcast::io {

/// A non-blocking socket of that type, bound to `local`; "::" takes IPv4 too.
/// Throws Failure, which says what the socket was meant for.
Descriptor bound_socket(int type, const Endpoint& local, std::string_view purpose);

Endpoint local_endpoint(int socket);

/// Accepts TCP connections.
class Listener {
 public:
  using OnAccept = std::function<void(Descriptor socket, const Endpoint& peer)>;

  Listener(Loop& loop, const Endpoint& local, std::string_view purpose, OnAccept on_accept);

  Endpoint local() const { return local_endpoint(socket_.get()); }

 private:
  void watch();
  void accept();

  Loop& loop_;
  Descriptor socket_;
  OnAccept on_accept_;
  std::optional<ReadWatch> watch_;
  Timer resume_;
};

}  // namespace dmcast::io
