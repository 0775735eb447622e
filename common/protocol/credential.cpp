#include "common/protocol/credential.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "common/base/crypto.hpp"

namespace dmcast::protocol {
namespace {

constexpr std::string_view node_prefix = "dmcast-node-";
/// In hexadecimal digits.
constexpr std::size_t tls_key_size = 48;

}  // namespace

std::string node_identity(const std::string& node, std::int64_t number) {
  return fmt::format("{}{}-{}", node_prefix, sign("node", node).substr(0, 32), number);
}

std::string credential_for(const std::string& secret, std::string_view identity) {
  if (identity == cluster_identity) return secret;
  return fmt::format("{}:{}", identity, sign(secret, fmt::format("dmcast credential\n{}", identity)));
}

bool is_node_credential(std::string_view credential) {
  return credential.starts_with(node_prefix);
}

SharedKey control_key(const std::string& credential) {
  return {is_node_credential(credential) ? credential.substr(0, credential.find(':'))
                                         : std::string(cluster_identity),
          sign(credential, "dmcast control link").substr(0, tls_key_size)};
}

std::string peer_key(const std::string& secret, const std::string& one_identity,
                     const std::string& other_identity) {
  const auto [first, second] = std::minmax(one_identity, other_identity);
  return sign(secret, fmt::format("dmcast peers\n{}\n{}", first, second));
}

SharedKey fetch_key(const std::string& peer_key) {
  return {sign(peer_key, "fetch identity").substr(0, 32),
          sign(peer_key, "fetch link").substr(0, tls_key_size)};
}

}  // namespace dmcast::protocol
