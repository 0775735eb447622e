#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace dmcast::config {

struct LiveUrl {
  enum class Protocol { udp, rtp, srt, rtsp, rtmp, http };
  using Options = std::map<std::string, std::string, std::less<>>;

  Protocol protocol = Protocol::udp;
  std::string text;  ///< As typed, but with the scheme in lower case.
  /// What a server is asked for: without what follows a "|", and with user and password escaped.
  std::string request;
  std::string host;  ///< Empty for "any address of this machine".
  std::uint16_t port = 0;
  Options options;                   ///< The query.
  Options headers;                   ///< What follows a "|".
  std::vector<std::string> senders;  ///< The only addresses from which datagrams are taken, if there are any.
  std::optional<std::uint16_t> program;
  /// The program is named in a query that goes to a server, which may have made that choice itself.
  bool program_is_hint = false;

  /// Empty if it is not given.
  std::string option(std::string_view name) const;
  /// Whether senders come to it.
  bool listens() const;
};

/// Throws BadInput for a URL that can never work, or that has a part which would be ignored. The message
/// leaves out the URL, which may hold a password.
LiveUrl parse_live_url(std::string_view text);

/// A program's number, as a transport stream's tables have it. Throws BadInput.
std::uint16_t parse_program(std::string_view text);
/// The text of a URL that asks for this program.
std::string with_program(const LiveUrl& url, std::uint16_t program);

/// The options of srt:// that are libsrt's own, by the names that other SRT tools give them.
const std::vector<std::string_view>& srt_socket_options();

}  // namespace dmcast::config
