#include "common/io/tls.hpp"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <algorithm>

#include "common/base/crypto.hpp"
#include "common/base/error.hpp"

namespace dmcast::io {
namespace {

constexpr std::string_view key_identity = "dmcast";

/// The slot in which a context owns its key.
int key_slot() {
  static const int slot = SSL_CTX_get_ex_new_index(
      0, nullptr, nullptr, nullptr,
      [](void*, void* key, CRYPTO_EX_DATA*, int, long, void*) { delete static_cast<std::string*>(key); });
  return slot;
}

unsigned give_key(SSL* ssl, const char* /*identity*/, unsigned char* out, unsigned room) {
  const auto& key = *static_cast<std::string*>(SSL_CTX_get_ex_data(SSL_get_SSL_CTX(ssl), key_slot()));
  if (key.size() > room) return 0;
  std::ranges::copy(key, out);
  return static_cast<unsigned>(key.size());
}

unsigned offer_key(SSL* ssl, const char* /*hint*/, char* identity, unsigned identity_room, unsigned char* out,
                   unsigned room) {
  // A server could ignore the key and show a certificate. It is then checked, and no authority is trusted.
  SSL_set_verify(ssl, SSL_VERIFY_PEER, nullptr);
  identity[key_identity.copy(identity, identity_room - 1)] = '\0';
  return give_key(ssl, identity, out, room);
}

std::string openssl_reason() {
  const unsigned long error = ERR_get_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(error)) return errno_text(ERR_GET_REASON(error));
  const char* reason = ERR_reason_error_string(error);
  return reason != nullptr ? reason : "not a PEM file";
}

}  // namespace

Tls::Tls() : context_(SSL_CTX_new(TLS_method()), SSL_CTX_free) {
  if (!context_) throw Failure("cannot set up TLS: {}", openssl_reason());
  SSL_CTX_set_min_proto_version(context(), TLS1_2_VERSION);
}

Tls Tls::from_secret(const std::string& secret) {
  Tls tls;
  SSL_CTX* context = tls.context();
  SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION);
  SSL_CTX_set_ciphersuites(context, "TLS_AES_128_GCM_SHA256");  // these callbacks' keys go with SHA-256
  SSL_CTX_set_num_tickets(context, 0);
  SSL_CTX_set_ex_data(context, key_slot(),
                      new std::string(sign(secret, "dmcast control link").substr(0, 48)));
  SSL_CTX_set_psk_client_callback(context, offer_key);
  SSL_CTX_set_psk_server_callback(context, give_key);
  return tls;
}

Tls Tls::server(const std::filesystem::path& certificate, const std::filesystem::path& key) {
  Tls tls;
  if (SSL_CTX_use_certificate_chain_file(tls.context(), certificate.c_str()) != 1) {
    throw BadInput("cannot use the certificate {}: {}", certificate.string(), openssl_reason());
  }
  if (SSL_CTX_use_PrivateKey_file(tls.context(), key.c_str(), SSL_FILETYPE_PEM) != 1) {
    throw BadInput("cannot use the key {}: {}", key.string(), openssl_reason());
  }
  return tls;
}

Tls Tls::client(const std::filesystem::path& authority) {
  Tls tls;
  tls.checks_host_name_ = true;
  SSL_CTX_set_verify(tls.context(), SSL_VERIFY_PEER, nullptr);
  if (authority.empty()) {
    SSL_CTX_set_default_verify_paths(tls.context());
  } else if (SSL_CTX_load_verify_file(tls.context(), authority.c_str()) != 1) {
    throw BadInput("cannot use the certificate {}: {}", authority.string(), openssl_reason());
  }
  return tls;
}

}  // namespace dmcast::io
