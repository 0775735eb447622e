#pragma once

#include <filesystem>
#include <memory>
#include <string>

struct ssl_ctx_st;

namespace dmcast::io {

/// How a connection is encrypted, and how its ends know each other.
class Tls {
 public:
  /// TLS 1.3 with a pre-shared key: each end proves that it knows the secret, and no certificate is accepted.
  static Tls from_secret(const std::string& secret);
  /// Throws BadInput if the PEM files cannot be used.
  static Tls server(const std::filesystem::path& certificate, const std::filesystem::path& key);
  /// Checks the server's certificate and name against `authority`, or the system's if that is empty.
  static Tls client(const std::filesystem::path& authority);

  ssl_ctx_st* context() const { return context_.get(); }
  bool checks_host_name() const { return checks_host_name_; }

 private:
  Tls();

  std::shared_ptr<ssl_ctx_st> context_;
  bool checks_host_name_ = false;
};

}  // namespace dmcast::io
