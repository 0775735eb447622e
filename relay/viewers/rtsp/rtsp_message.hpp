#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <variant>

#include "common/base/units.hpp"

/// The syntax of RTSP 1.0 (RFC 2326), as far as a server needs it.
namespace dmcast::relay::viewers::rtsp {

struct RtspRequest {
  std::string method;
  std::string url;
  std::map<std::string, std::string, std::less<>> headers;  ///< By name in lower case.

  /// Empty if it is absent.
  std::string_view header(std::string_view name) const;
};

/// Binary data between requests: the RTCP of a player that uses TCP.
struct InterleavedFrame {};

/// Cuts what a player sends into requests and frames.
class RtspParser {
 public:
  /// Of a request with its body, or a frame. No player sends more.
  static constexpr std::size_t largest_message = 8192;

  using Item = std::variant<RtspRequest, InterleavedFrame>;

  void add(std::string_view data) { pending_ += data; }
  /// The next item, once it is whole. Throws BadInput.
  std::optional<Item> next();
  std::size_t pending() const { return pending_.size(); }

 private:
  std::optional<Item> take(std::size_t size, Item item);

  std::string pending_;
};

struct RtspTransport {
  bool interleaved = false;
  /// For RTP and RTCP: the player's UDP ports, or the channels within the connection.
  std::array<std::uint16_t, 2> ports{0, 1};

  bool operator==(const RtspTransport&) const = default;
};

/// The first of a Transport header's offers that can be served. A "destination" is never heeded.
std::optional<RtspTransport> parse_transport(std::string_view header);

struct RtspRange {
  std::optional<Duration> start;  ///< Nothing for "now".
  std::optional<Duration> end;

  bool operator==(const RtspRange&) const = default;
};

/// A Range header, which may be absent. Throws BadInput.
RtspRange parse_range(std::string_view header);

}  // namespace dmcast::relay::viewers::rtsp
