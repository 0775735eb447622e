#pragma once

#include <variant>

#include "common/base/url.hpp"
#include "relay/viewers/access/pending_viewers.hpp"

namespace dmcast::relay::viewers::access {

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
class AccessControl {
 public:
  AccessControl(const PendingViewers& pending, AccessRules rules)
      : pending_(pending), rules_(std::move(rules)) {}

  const AccessRules& rules() const { return rules_; }

  std::optional<Refusal> check_address(const IpAddress& peer);
  std::optional<Refusal> check_link(const Url& url);
  /// When a link that has passed check_link() expires, if it is signed.
  static std::optional<std::chrono::seconds> expiry_of(const Url& url);

  /// Checks the link too. `clip` is the name that the URL's path gives.
  std::variant<protocol::PlayRequest, Refusal> read_play_request(const std::string& clip, const Url& url);

  AccessCounts refused;

 private:
  const PendingViewers& pending_;
  AccessRules rules_;
};

}  // namespace dmcast::relay::viewers::access
