#pragma once

#include <array>
#include <memory>
#include <string_view>

#include "common/protocol/packet.hpp"

namespace dmcast::io {

/// AES-128-GCM under one key, in one direction.
class Cipher {
 public:
  static constexpr std::size_t tag_size = 16;
  /// Sent in the clear. No two messages under one key may have the same.
  using Nonce = std::span<const std::uint8_t, 12>;

  /// The key is made from `secret`, which must be unpredictable.
  explicit Cipher(std::string_view secret);
  Cipher(Cipher&& other) noexcept;
  ~Cipher();

  /// Writes `head` and `body`, encrypted, and then the tag.
  void encrypt(Nonce nonce, protocol::ByteView head, protocol::ByteView body, std::uint8_t* out);
  /// Writes all but the tag, and returns whether that was right. If not, what it wrote means nothing.
  bool decrypt(Nonce nonce, protocol::ByteView encrypted, std::uint8_t* out);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace dmcast::io
