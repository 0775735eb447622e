#pragma once

#include <functional>
#include <memory>
#include <string>

#include "common/protocol/packet.hpp"

namespace dmcast::server::live {

/// Takes in a live stream without re-encoding it, and reconnects whenever it drops out.
class LiveSource {
 public:
  /// Both are called on the source's own thread.
  struct Listener {
    /// The next payload, as soon as it is whole. A random-access payload is as protocol::Packet describes.
    std::function<void(protocol::ByteView payload, bool random_access)> on_payload;
    /// Why nothing is arriving or what is missing, or an empty text while all of the stream flows.
    std::function<void(const std::string& error)> on_state;
  };

  /// Throws BadInput for a URL that can never work.
  LiveSource(const std::string& url, std::size_t payload_size, Listener listener);
  /// No call reaches the listener after this returns.
  ~LiveSource();

 private:
  class Ingest;
  std::unique_ptr<Ingest> ingest_;
};

}  // namespace dmcast::server::live
