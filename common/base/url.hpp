#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

namespace dmcast {

/// A URL, or just its path and query as a request line has them.
struct Url {
  std::string scheme;
  std::string host;
  std::uint16_t port = 0;  ///< 0 if it names none.
  std::string target;      ///< The path and query as written; at least "/".
  std::string path;        ///< Decoded.
  std::map<std::string, std::string, std::less<>> query;

  /// Throws BadInput.
  static Url parse(std::string_view text);

  /// A query parameter; empty if it is absent.
  std::string parameter(std::string_view name) const;
};

}  // namespace dmcast
