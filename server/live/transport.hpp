#pragma once

#include <functional>
#include <string>

#include "common/protocol/packet.hpp"

namespace dmcast::server::live {

/// A socket at which a transport stream arrives.
class Transport {
 public:
  /// Told that what follows comes from another sender, or from one that has started again.
  using OnRestart = std::function<void()>;

  virtual ~Transport() = default;

  /// The next bytes, valid until the next call; none if nothing comes within `patience`.
  /// Throws Failure if nothing more can come.
  virtual protocol::ByteView receive(Duration patience) = 0;
  /// Why nothing is arriving, if it can tell.
  virtual std::string cause_of_silence() const { return ""; }
};

}  // namespace dmcast::server::live
