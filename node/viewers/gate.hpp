#pragma once

#include <variant>

#include "io/url.hpp"
#include "node/viewers/desk.hpp"

namespace dmcast::node {

/// Who may watch.
struct AccessRules {
  std::vector<IpNetwork> allowed;  ///< Empty allows every address.
  bool signed_links = false;
  std::string secret;
  std::size_t most_viewers = 4096;  ///< On each of the RTSP and HTTP ports.
  int requests_per_second = 500;    ///< From one address, on each port.
};

struct AccessCounts {
  std::uint64_t address = 0;
  std::uint64_t link = 0;
  std::uint64_t limit = 0;
};

/// Decides from a viewer's address and URL whether it may come in, and what it wants.
class Gate {
 public:
  Gate(const Desk& desk, AccessRules rules) : desk_(desk), rules_(std::move(rules)) {}

  const AccessRules& rules() const { return rules_; }

  std::optional<Refusal> check_address(const IpAddress& peer);
  std::optional<Refusal> check_link(const io::Url& url);

  /// Checks the link too. `clip` is the name that the URL's path gives.
  std::variant<control::Wish, Refusal> read_wish(const std::string& clip, const io::Url& url);

  AccessCounts refused;

 private:
  const Desk& desk_;
  AccessRules rules_;
};

}  // namespace dmcast::node
