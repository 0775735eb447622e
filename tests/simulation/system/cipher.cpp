#include "common/io/cipher.hpp"

#include <algorithm>
#include <string>

namespace dmcast::io {

/// Nothing is hidden, so that tests can read the wire. The tag tells only whether both ends have the same
/// key.
struct Cipher::State {
  std::string tag;
};

Cipher::Cipher(std::string_view secret)
    : state_(std::make_unique<State>(State{std::string(secret.substr(0, tag_size))})) {}
Cipher::Cipher(Cipher&& other) noexcept = default;
Cipher::~Cipher() = default;

void Cipher::encrypt(Nonce /*nonce*/, protocol::ByteView head, protocol::ByteView body, std::uint8_t* out) {
  std::ranges::copy(state_->tag, std::ranges::copy(body, std::ranges::copy(head, out).out).out);
}

bool Cipher::decrypt(Nonce /*nonce*/, protocol::ByteView encrypted, std::uint8_t* out) {
  std::ranges::copy(encrypted.first(encrypted.size() - tag_size), out);
  return std::ranges::equal(encrypted.last(tag_size), state_->tag);
}

}  // namespace dmcast::io
