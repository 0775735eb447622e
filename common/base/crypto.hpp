#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

struct evp_md_ctx_st;

namespace dmcast {

/// A running SHA-256.
class Digest {
 public:
  Digest();
  void add(std::span<const std::uint8_t> data);
  /// The digest of all that was added so far, as `sha256sum` prints it.
  std::string hex() const;

 private:
  std::unique_ptr<evp_md_ctx_st, void (*)(evp_md_ctx_st*)> context_;
};

/// HMAC-SHA-256, in hexadecimal.
std::string sign(std::string_view key, std::string_view message);

void fill_randomly(std::span<std::uint8_t> bytes);
std::uint32_t random_number();
/// That many unpredictable bytes, in hexadecimal.
std::string random_hex(std::size_t bytes);

/// Compares in a time that does not depend on where the two differ.
bool same_secret(std::string_view a, std::string_view b);

inline std::span<const std::uint8_t> as_bytes(std::string_view text) {
  return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}
inline std::string_view as_text(std::span<const std::uint8_t> bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

}  // namespace dmcast
