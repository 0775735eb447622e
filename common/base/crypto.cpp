#include "common/base/crypto.hpp"

#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>

#include <array>
#include <vector>

#include "common/base/error.hpp"

namespace dmcast {
namespace {

using Sha256 = std::array<std::uint8_t, 32>;

std::string to_hex(std::span<const std::uint8_t> bytes) {
  std::string text;
  for (const std::uint8_t byte : bytes) text += fmt::format("{:02x}", byte);
  return text;
}

void require(bool succeeded, std::string_view what) {
  if (!succeeded) throw Failure("OpenSSL cannot compute {}", what);
}

}  // namespace

Digest::Digest() : context_(EVP_MD_CTX_new(), EVP_MD_CTX_free) {
  require(context_ && EVP_DigestInit_ex(context_.get(), EVP_sha256(), nullptr) == 1, "SHA-256");
}

void Digest::add(std::span<const std::uint8_t> data) {
  require(EVP_DigestUpdate(context_.get(), data.data(), data.size()) == 1, "SHA-256");
}

std::string Digest::hex() const {
  const Digest copy;
  Sha256 result{};
  require(EVP_MD_CTX_copy_ex(copy.context_.get(), context_.get()) == 1 &&
              EVP_DigestFinal_ex(copy.context_.get(), result.data(), nullptr) == 1,
          "SHA-256");
  return to_hex(result);
}

std::string sign(std::string_view key, std::string_view message) {
  Sha256 result{};
  require(HMAC(EVP_sha256(), key.data(), static_cast<int>(key.size()), as_bytes(message).data(),
               message.size(), result.data(), nullptr) != nullptr,
          "an HMAC");
  return to_hex(result);
}

std::uint32_t random_number() {
  std::uint32_t number = 0;
  fill_randomly({reinterpret_cast<std::uint8_t*>(&number), sizeof number});
  return number;
}

std::string random_hex(std::size_t bytes) {
  std::vector<std::uint8_t> random(bytes);
  fill_randomly(random);
  return to_hex(random);
}

bool same_secret(std::string_view a, std::string_view b) {
  return a.size() == b.size() && CRYPTO_memcmp(a.data(), b.data(), a.size()) == 0;
}

}  // namespace dmcast
