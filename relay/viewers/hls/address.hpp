#pragma once

#include <optional>
#include <string>

#include "common/base/units.hpp"

namespace dmcast::relay::viewers::hls {

/// The URL of a viewer's playlist or segment: /hls/TOKEN/KEY/TRACK/FILE. The token is signed and says all
/// that a node must know, so a player outlasts the node's restart.
struct Address {
  /// Nothing if the path has another form.
  static std::optional<Address> parse(std::string_view path);

  /// Up to the track, without the first slash.
  std::string folder(const std::string& secret) const;
  bool is_signed_by(const std::string& secret) const;
  /// Whether this has a signature, and the other has the same for the same things.
  bool has_token_of(const Address& other) const;

  std::string viewer;
  std::chrono::seconds expires{};  ///< Of the link that the viewer came by; 0 if that was not signed.
  std::chrono::milliseconds delay{};
  std::string key;
  std::string signature;
  std::string track;
  std::string file;
};

}  // namespace dmcast::relay::viewers::hls
