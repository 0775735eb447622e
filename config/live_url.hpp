#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

namespace dmcast::config {

struct LiveUrl {
  enum class Protocol { udp, rtp, srt, rtsp, http };

  Protocol protocol = Protocol::udp;
  std::string text;  ///< As typed, but with the scheme in lower case.
  std::string host;  ///< Empty for "any address of this machine".
  std::uint16_t port = 0;
  std::map<std::string, std::string, std::less<>> options;  ///< The query.

  /// Empty if it is not given.
  std::string option(std::string_view name) const;
  /// Whether senders come to it.
  bool listens() const;
};

/// Throws BadInput for a URL that can never work. The message leaves out the URL, which may hold a password.
LiveUrl parse_live_url(std::string_view text);

}  // namespace dmcast::config
