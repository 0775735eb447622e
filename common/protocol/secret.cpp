#include "common/protocol/secret.hpp"

#include "common/base/crypto.hpp"
#include "common/base/error.hpp"
#include "common/base/files.hpp"
#include "common/base/text.hpp"
#include "common/protocol/credential.hpp"

namespace dmcast::protocol {
namespace {

std::string signature_of(const std::string& secret, std::string_view path, std::chrono::seconds expires) {
  if (path.ends_with(".ts")) {
    path.remove_suffix(3);
  } else if (path.ends_with(".m3u8")) {
    path.remove_suffix(5);
  }
  return sign(secret, fmt::format("dmcast link\n{}\n{}", expires.count(), path)).substr(0, 32);
}

}  // namespace

std::string make_secret() {
  return random_hex(32);
}

std::string read_secret(const std::filesystem::path& file) {
  constexpr std::size_t shortest = 16;
  std::string secret(trim(read_file(file)));
  if (secret.size() < shortest) {
    throw BadInput("{} has fewer than {} characters; make one with `dmcast secret`", file.string(), shortest);
  }
  return secret;
}

std::string read_cluster_secret(const std::filesystem::path& file) {
  std::string secret = read_secret(file);
  if (is_node_credential(secret))
    throw BadInput("{} is one node's credential, and not the cluster's secret", file.string());
  return secret;
}

std::string signed_query(const std::string& secret, const std::string& path, std::chrono::seconds expires) {
  return fmt::format("expires={}&signature={}", expires.count(), signature_of(secret, path, expires));
}

Signature check_signature(const std::string& secret, const Url& url, ClusterTime now) {
  const std::string signature = url.parameter("signature");
  if (signature.empty()) return Signature::missing;
  const std::chrono::seconds expires(parse_number<std::int64_t>(url.parameter("expires")).value_or(0));
  if (!same_secret(signature, signature_of(secret, url.path, expires))) return Signature::wrong;
  return now.time_since_epoch() / 1s < expires.count() ? Signature::valid : Signature::expired;
}

}  // namespace dmcast::protocol
