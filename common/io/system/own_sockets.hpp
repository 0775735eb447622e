#pragma once

#include <map>

#include "common/base/endpoint.hpp"
#include "common/base/files.hpp"
#include "common/base/units.hpp"

namespace dmcast::io {

/// Keeps one destination from filling the socket that all share.
///
/// A datagram counts against its socket's buffer for as long as it waits: for an answer to ARP from a host
/// that is off, or in the queue of a slow interface. The kernel does not say whose datagrams those are. So
/// once the shared socket is stuck, each destination gets a socket of its own, with the same address and
/// port. Those whose datagrams do not wait soon go back.
class OwnSockets {
 public:
  explicit OwnSockets(int shared) : shared_(shared) {}

  /// Says that the shared socket is stuck.
  void separate();
  bool in_use() const { return separating_ || !sockets_.empty(); }
  /// The shared one unless the destination has its own, or is due one and can have it.
  int socket_for(const Endpoint& to);
  void close_idle();

 private:
  struct Own {
    Descriptor socket;
    Duration needed_at{};
  };

  int shared_;
  bool separating_ = false;
  Duration separated_at_{};
  Duration next_look_{};
  std::map<Endpoint, Own> sockets_;
};

}  // namespace dmcast::io
