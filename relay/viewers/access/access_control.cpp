#include "relay/viewers/access/access_control.hpp"

#include <algorithm>

#include "common/base/error.hpp"
#include "common/base/text.hpp"
#include "common/protocol/secret.hpp"
#include "config/values.hpp"

namespace dmcast::relay::viewers::access {

std::optional<Refusal> AccessControl::check_address(const IpAddress& peer) {
  const auto holds_peer = [&](const IpNetwork& network) { return network.contains(peer); };
  if (rules_.allowed.empty() || std::ranges::any_of(rules_.allowed, holds_peer)) return std::nullopt;
  ++refused.address;
  return Refusal{Refusal::Kind::forbidden, to_string(peer) + " is not in an allowed network"};
}

std::optional<Refusal> AccessControl::check_link(const Url& url) {
  using protocol::Signature;
  // A link that is signed keeps to its expiry even where links need no signature.
  const Signature signature = protocol::check_signature(rules_.secret, url, pending_.host().now());
  if (signature == Signature::valid || (signature == Signature::missing && !rules_.signed_links))
    return std::nullopt;
  ++refused.link;
  return Refusal{Refusal::Kind::forbidden, signature == Signature::expired ? "the link has expired"
                                           : signature == Signature::wrong
                                               ? "the link's signature is wrong"
                                               : "this node takes signed links only"};
}

std::optional<std::chrono::seconds> AccessControl::expiry_of(const Url& url) {
  if (url.parameter("signature").empty()) return std::nullopt;
  return std::chrono::seconds(parse_number<std::int64_t>(url.parameter("expires")).value_or(0));
}

std::variant<protocol::PlayRequest, Refusal> AccessControl::read_play_request(const std::string& clip,
                                                                              const Url& url) {
  if (auto refusal = check_link(url)) return *refusal;
  if (!pending_.host().running()) return Refusal{Refusal::Kind::unavailable, "the run has not begun", 1s};
  const protocol::ClipEntry* entry = pending_.host().catalog().find(clip);
  if (entry == nullptr)
    return Refusal{Refusal::Kind::not_found, fmt::format("there is no clip \"{}\"", clip)};

  protocol::PlayRequest play_request{entry->name};
  if (const std::string delay = url.parameter("delay"); !delay.empty()) {
    if (!entry->live) throw BadInput("\"delay\" is for live clips; \"from\" starts a stored clip further in");
    play_request.delay = config::parse_duration(delay);
  }
  if (const std::string utc = url.parameter("utc"); !utc.empty() && entry->live) {
    const auto seconds = parse_number<std::uint32_t>(utc);
    if (!seconds) throw BadInput("\"utc\" must be a Unix time in whole seconds");
    play_request.delay =
        std::max<Duration>(pending_.host().now().time_since_epoch() - std::chrono::seconds(*seconds), 0s);
    if (const Duration kept = std::max<Duration>(entry->keep, protocol::least_live_past);
        play_request.delay > kept) {
      return Refusal{Refusal::Kind::not_found,
                     fmt::format("only the last {} of \"{}\" can be watched", to_string(kept), entry->name)};
    }
  }
  if (const std::string from = url.parameter("from"); !from.empty()) {
    if (entry->live) throw BadInput("\"from\" is for stored clips; \"delay\" watches a live clip later");
    play_request.position = config::parse_duration(from);
    if (play_request.position >= entry->length)
      throw BadInput("the clip is only {} long", to_string(entry->length));
  }
  return play_request;
}

}  // namespace dmcast::relay::viewers::access
