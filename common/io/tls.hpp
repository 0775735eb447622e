#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "common/protocol/credential.hpp"

struct ssl_ctx_st;
struct ssl_st;

namespace dmcast::io {

/// How a connection is encrypted, and how its ends know each other.
class Tls {
 public:
  /// Gives the key for an identity, or nothing if it is not known.
  using KeyFinder = std::function<std::optional<std::string>(const std::string& identity)>;

  /// These two are TLS 1.3 with a pre-shared key: each end proves that it knows the key, and no certificate
  /// is accepted.
  static Tls offering(protocol::SharedKey key);
  static Tls accepting(KeyFinder find_key);
  /// Throws BadInput if the PEM files cannot be used.
  static Tls server(const std::filesystem::path& certificate, const std::filesystem::path& key);
  /// Checks the server's certificate and name against `authority`, or the system's if that is empty.
  static Tls client(const std::filesystem::path& authority);

  ssl_ctx_st* context() const { return context_.get(); }
  /// The identity that the peer of an accepted connection has proved.
  static std::string identity_on(const ssl_st* connection);
  bool checks_host_name() const { return checks_host_name_; }

 private:
  /// What a context with pre-shared keys owns.
  struct Keys;

  Tls();
  explicit Tls(Keys keys);

  std::shared_ptr<ssl_ctx_st> context_;
  bool checks_host_name_ = false;
};

}  // namespace dmcast::io
