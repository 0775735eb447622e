#include "common/io/tls.hpp"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <algorithm>

#include "common/base/error.hpp"

namespace dmcast::io {
namespace {

template <typename Owned>
void delete_from_slot(void* /*owner*/, void* owned, CRYPTO_EX_DATA* /*data*/, int /*slot*/, long /*number*/,
                      void* /*pointer*/) {
  delete static_cast<Owned*>(owned);
}

/// The slot in which an accepted connection owns its peer's identity.
int identity_slot() {
  static const int slot = SSL_get_ex_new_index(0, nullptr, nullptr, nullptr, delete_from_slot<std::string>);
  return slot;
}

unsigned copy_key(const std::string& key, unsigned char* out, unsigned room) {
  if (key.size() > room) return 0;
  std::ranges::copy(key, out);
  return static_cast<unsigned>(key.size());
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

struct Tls::Keys {
  static int slot() {
    static const int slot = SSL_CTX_get_ex_new_index(0, nullptr, nullptr, nullptr, delete_from_slot<Keys>);
    return slot;
  }
  static const Keys& of(SSL* ssl) {
    return *static_cast<Keys*>(SSL_CTX_get_ex_data(SSL_get_SSL_CTX(ssl), slot()));
  }

  static unsigned offer(SSL* ssl, const char* /*hint*/, char* identity, unsigned identity_room,
                        unsigned char* out, unsigned room) {
    // A server could ignore the key and show a certificate. It is then checked, and no authority is trusted.
    SSL_set_verify(ssl, SSL_VERIFY_PEER, nullptr);
    identity[of(ssl).offered.identity.copy(identity, identity_room - 1)] = '\0';
    return copy_key(of(ssl).offered.key, out, room);
  }

  /// OpenSSL stops at the first identity that has a key, and the handshake fails unless the peer proves that
  /// one.
  static unsigned accept(SSL* ssl, const char* identity, unsigned char* out, unsigned room) {
    const auto key = identity != nullptr && of(ssl).find ? of(ssl).find(identity) : std::nullopt;
    if (!key) return 0;
    delete static_cast<std::string*>(SSL_get_ex_data(ssl, identity_slot()));
    SSL_set_ex_data(ssl, identity_slot(), new std::string(identity));
    return copy_key(*key, out, room);
  }

  protocol::SharedKey offered;
  KeyFinder find;
};

Tls::Tls(Keys keys) : Tls() {
  SSL_CTX_set_min_proto_version(context(), TLS1_3_VERSION);
  SSL_CTX_set_ciphersuites(context(), "TLS_AES_128_GCM_SHA256");  // these callbacks' keys go with SHA-256
  SSL_CTX_set_num_tickets(context(), 0);
  SSL_CTX_set_ex_data(context(), Keys::slot(), new Keys(std::move(keys)));
  SSL_CTX_set_psk_client_callback(context(), Keys::offer);
  SSL_CTX_set_psk_server_callback(context(), Keys::accept);
}

Tls Tls::offering(protocol::SharedKey key) {
  return Tls(Keys{.offered = std::move(key)});
}

Tls Tls::accepting(KeyFinder find_key) {
  return Tls(Keys{.find = std::move(find_key)});
}

std::string Tls::identity_on(const ssl_st* connection) {
  const auto* identity = static_cast<std::string*>(SSL_get_ex_data(connection, identity_slot()));
  return identity != nullptr ? *identity : "";
}

Tls Tls::server(const std::filesystem::path& certificate, const std::filesystem::path& key) {
  Tls tls;
  if (SSL_CTX_use_certificate_chain_file(tls.context(), certificate.c_str()) != 1) {
    throw BadInput("cannot use the certificate {}: {}", certificate.string(), openssl_reason());
  }
  if (SSL_CTX_use_PrivateKey_file(tls.context(), key.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(tls.context()) != 1) {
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
