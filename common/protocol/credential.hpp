#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace dmcast::protocol {

/// What one end of a TLS link proves that it knows.
struct SharedKey {
  std::string identity;  ///< Sent in the clear, to say which key is meant.
  std::string key;

  bool operator==(const SharedKey&) const = default;
};

/// The identity of whoever joins with the cluster's secret itself.
inline constexpr std::string_view cluster_identity = "dmcast";
std::string node_identity(const std::string& node, std::int64_t number);

/// What a node with that identity has in its --secret-file: the secret, or a credential from which neither
/// the secret nor another node's credential can be worked out.
std::string credential_for(const std::string& secret, std::string_view identity);
bool is_node_credential(std::string_view credential);

SharedKey control_key(const std::string& credential);
/// What the planner gives two neighbours, and nobody else.
std::string peer_key(const std::string& secret, const std::string& one_identity,
                     const std::string& other_identity);
SharedKey fetch_key(const std::string& peer_key);

}  // namespace dmcast::protocol
