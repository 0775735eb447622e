#pragma once

#include <map>
#include <optional>

#include "common/ts/frame.hpp"

namespace dmcast::server::live {

/// Takes the payloads out of one sender's RTP packets, and puts them in order.
class RtpQueue {
 public:
  /// How long a missing packet is waited for. Those in order pass at once.
  static constexpr Duration latency = 30ms;

  /// Ignores what is not RTP. Returns whether the sender is a new one, or has started again.
  bool add(protocol::ByteView datagram, Duration now);
  std::optional<ts::ByteString> next(Duration now);

 private:
  struct Waiting {
    ts::ByteString payload;
    Duration since{};
  };

  std::optional<std::uint32_t> sender_;
  std::int64_t expected_ = 0;  ///< A sequence number that does not wrap.
  std::map<std::int64_t, Waiting> waiting_;
};

}  // namespace dmcast::server::live
