#include "common/io/cipher.hpp"

#include <openssl/evp.h>
#include <openssl/sha.h>

#include "common/base/crypto.hpp"
#include "common/base/error.hpp"

namespace dmcast::io {

struct Cipher::State {
  std::unique_ptr<EVP_CIPHER_CTX, void (*)(EVP_CIPHER_CTX*)> context{EVP_CIPHER_CTX_new(),
                                                                     EVP_CIPHER_CTX_free};

  bool update(protocol::ByteView input, std::uint8_t* out) const {
    int written = 0;
    return input.empty() ||
           EVP_CipherUpdate(context.get(), out, &written, input.data(), static_cast<int>(input.size())) == 1;
  }
  bool finish(std::uint8_t* out) const {
    int written = 0;
    return EVP_CipherFinal_ex(context.get(), out, &written) == 1;
  }
};

Cipher::Cipher(std::string_view secret) : state_(std::make_unique<State>()) {
  std::array<std::uint8_t, SHA256_DIGEST_LENGTH> key{};
  SHA256(as_bytes(secret).data(), secret.size(), key.data());
  if (!state_->context ||
      EVP_EncryptInit_ex(state_->context.get(), EVP_aes_128_gcm(), nullptr, key.data(), nullptr) != 1)
    throw Failure("OpenSSL has no AES-GCM");
}

Cipher::Cipher(Cipher&& other) noexcept = default;
Cipher::~Cipher() = default;

void Cipher::encrypt(Nonce nonce, protocol::ByteView head, protocol::ByteView body, std::uint8_t* out) {
  EVP_CIPHER_CTX* context = state_->context.get();
  std::uint8_t* tag = out + head.size() + body.size();
  if (EVP_EncryptInit_ex(context, nullptr, nullptr, nullptr, nonce.data()) != 1 ||
      !state_->update(head, out) || !state_->update(body, out + head.size()) || !state_->finish(tag) ||
      EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_GET_TAG, tag_size, tag) != 1)
    throw Failure("OpenSSL cannot encrypt");
}

bool Cipher::decrypt(Nonce nonce, protocol::ByteView encrypted, std::uint8_t* out) {
  if (encrypted.size() < tag_size) return false;
  EVP_CIPHER_CTX* context = state_->context.get();
  auto* tag = const_cast<std::uint8_t*>(encrypted.last(tag_size).data());
  return EVP_DecryptInit_ex(context, nullptr, nullptr, nullptr, nonce.data()) == 1 &&
         state_->update(encrypted.first(encrypted.size() - tag_size), out) &&
         EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_TAG, tag_size, tag) == 1 && state_->finish(out);
}

}  // namespace dmcast::io
