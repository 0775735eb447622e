#pragma once

#include "common/io/http.hpp"
#include "common/ts/ts_packet.hpp"
#include "relay/engine/sink.hpp"

namespace dmcast::relay::viewers {

/// Payloads that go to an HTTP viewer in one call, from where they lie.
class GatheredWrite {
 public:
  static constexpr std::size_t most_payloads = 400;
  static_assert(most_payloads >= engine::longest_burst);

  void add(protocol::ByteView payload) {
    if (payload.empty()) return;
    auto* bytes = const_cast<std::uint8_t*>(payload.data());
    // Neighbours in a block or a file make one piece.
    if (last_ == 0 || static_cast<std::uint8_t*>(pieces_[last_].iov_base) + pieces_[last_].iov_len != bytes)
      pieces_[++last_] = {bytes, 0};
    pieces_[last_].iov_len += payload.size();
    size_ += payload.size();
  }

  std::size_t size() const { return size_; }
  void write_to(io::HttpBody::Writer& writer) { writer.write(std::span(pieces_).first(last_ + 2)); }

 private:
  std::array<iovec, most_payloads + 2> pieces_;
  std::size_t last_ = 0;
  std::size_t size_ = 0;
};

/// Keeps a player waiting, which would give up on a silent stream.
inline void write_null_packet(io::HttpBody::Writer& writer) {
  const ts::TsBytes packet = ts::null_packet();
  GatheredWrite write;
  write.add(packet);
  write.write_to(writer);
}

}  // namespace dmcast::relay::viewers
