#pragma once

#include <map>
#include <string>
#include <string_view>

#include "common/base/text.hpp"

namespace dmcast {

using UrlQuery = std::map<std::string, std::string, std::less<>>;

/// Decodes what follows a URL's "?". Of two values for one name, the later holds.
inline UrlQuery parse_url_query(std::string_view text) {
  UrlQuery query;
  for (const std::string_view pair : split(text, '&')) {
    const auto [name, value] = split_once(pair, '=');
    query[percent_decode(name)] = percent_decode(value);
  }
  return query;
}

}  // namespace dmcast
