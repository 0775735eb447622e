#pragma once

#include <array>

#include "common/base/crypto.hpp"
#include "common/protocol/big_endian.hpp"

namespace dmcast::relay::store {

inline constexpr std::size_t checksum_size = 32;

/// Of a record on disk, and of what says where it belongs.
inline std::string checksum_of(std::string_view label, std::string_view body) {
  Digest digest;
  digest.add(as_bytes(label));
  digest.add(as_bytes(body));
  return digest.hex().substr(0, checksum_size);
}

template <typename Number>
void append_number(std::string& to, Number number) {
  std::array<std::uint8_t, sizeof number> bytes{};
  protocol::store(bytes.data(), number);
  to += as_text(bytes);
}

}  // namespace dmcast::relay::store
