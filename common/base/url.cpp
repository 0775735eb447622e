#include "common/base/url.hpp"

#include "common/base/error.hpp"
#include "common/base/text.hpp"
#include "common/base/url_query.hpp"

namespace dmcast {

Url Url::parse(std::string_view text) {
  Url url;
  std::string_view rest = split_once(text, '#').first;
  if (!rest.starts_with('/')) {
    const std::size_t scheme_end = rest.find("://");
    if (scheme_end == std::string_view::npos)
      throw BadInput("\"{}\" is not a URL like http://host:port", text);
    url.scheme = to_lower(rest.substr(0, scheme_end));
    rest.remove_prefix(scheme_end + 3);
    std::string_view host = rest.substr(0, rest.find_first_of("/?"));
    rest.remove_prefix(host.size());
    if (const std::size_t colon = host.rfind(':'); colon != std::string_view::npos && !host.ends_with(']')) {
      const auto port = parse_number<std::uint16_t>(host.substr(colon + 1));
      if (!port) throw BadInput("the port in \"{}\" is not a number from 0 to 65535", text);
      url.port = *port;
      host = host.substr(0, colon);
    }
    url.host = host.starts_with('[') && host.ends_with(']') ? host.substr(1, host.size() - 2) : host;
    if (const std::size_t zone = url.host.find("%25"); zone != std::string::npos)
      url.host.erase(zone + 1, 2);  // RFC 6874
    if (url.host.empty()) throw BadInput("\"{}\" names no host", text);
  }
  url.target = rest.starts_with('/') ? std::string(rest) : "/" + std::string(rest);
  const auto [path, query] = split_once(url.target, '?');
  url.path = percent_decode(path);
  url.query = parse_url_query(query);
  return url;
}

std::string Url::parameter(std::string_view name) const {
  const auto found = query.find(name);
  return found != query.end() ? found->second : "";
}

}  // namespace dmcast
