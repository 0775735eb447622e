#include "config/live_url.hpp"

#include "common/base/error.hpp"
#include "common/base/url_query.hpp"
#include "config/text.hpp"

namespace dmcast::config {
namespace {

using LiveProtocol = LiveUrl::Protocol;

LiveProtocol live_protocol(const std::string& scheme) {
  using enum LiveUrl::Protocol;
  static const std::map<std::string_view, LiveProtocol> known{
      {"udp", udp},    {"rtp", rtp},    {"srt", srt},   {"rtsp", rtsp},
      {"rtsps", rtsp}, {"rtspt", rtsp}, {"http", http}, {"https", http}};
  if (const auto found = known.find(scheme); found != known.end()) return found->second;
  throw BadInput("a live source cannot be {}://; it is udp, rtp, srt, rtsp, rtsps, http or https", scheme);
}

/// Takes what stands between the scheme and the path.
void read_authority(std::string_view text, LiveUrl& url) {
  text.remove_prefix(text.rfind('@') + 1);  // a user and password, or nothing, as VLC writes a group
  if (const std::size_t colon = text.rfind(':'); colon != std::string_view::npos && !text.ends_with(']')) {
    const auto port = text.ends_with(':') ? 0 : parse_number<std::uint16_t>(text.substr(colon + 1));
    if (!port) throw BadInput("a live source's port is a number, at most 65535");
    url.port = *port;
    text = text.substr(0, colon);
  }
  const bool bracketed = text.starts_with('[') && text.ends_with(']');
  url.host = bracketed ? text.substr(1, text.size() - 2) : text;
}

void check_srt_options(const LiveUrl& url) {
  const std::string mode = to_lower(url.option("mode"));
  if (!mode.empty() && mode != "caller" && mode != "listener" && mode != "rendezvous") {
    throw BadInput("SRT's mode is caller, listener or rendezvous, and options are joined with &");
  }
  if (const std::size_t size = url.option("passphrase").size(); size > 0 && (size < 10 || size > 79)) {
    throw BadInput("SRT's passphrase has 10 to 79 characters");
  }
}

}  // namespace

std::string LiveUrl::option(std::string_view name) const {
  const auto found = options.find(name);
  return found != options.end() ? found->second : "";
}

bool LiveUrl::listens() const {
  if (protocol == Protocol::srt)
    return to_lower(option("mode")) == "listener" || (option("mode").empty() && host.empty());
  return protocol == Protocol::udp || protocol == Protocol::rtp;
}

LiveUrl parse_live_url(std::string_view text) {
  text = trimmed(text);
  const std::string scheme = to_lower(text.substr(0, text.find("://")));
  if (scheme.empty() || scheme.size() == text.size() ||
      scheme.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789+") != std::string::npos) {
    throw BadInput("this is not a URL; a live source is one, such as udp://127.0.0.1:5000");
  }
  LiveUrl url{live_protocol(scheme), scheme + std::string(text.substr(scheme.size()))};
  const auto [place, query] = split_once(split_once(text.substr(scheme.size() + 3), '#').first, '?');
  read_authority(split_once(place, '/').first, url);
  url.options = parse_url_query(query);

  const bool has_usual_port = url.protocol == LiveProtocol::rtsp || url.protocol == LiveProtocol::http;
  if (!has_usual_port && url.port == 0)
    throw BadInput("this live source needs a port, as in {}://127.0.0.1:5000", scheme);
  if (url.protocol == LiveProtocol::srt) check_srt_options(url);
  if (url.host.empty() && !url.listens()) throw BadInput("this live source needs a host after {}://", scheme);
  return url;
}

}  // namespace dmcast::config
