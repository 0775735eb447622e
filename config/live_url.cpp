#include "config/live_url.hpp"

#include <algorithm>

#include "common/base/endpoint.hpp"
#include "common/base/error.hpp"
#include "common/base/url_query.hpp"
#include "config/text.hpp"

namespace dmcast::config {
namespace {

using LiveProtocol = LiveUrl::Protocol;

LiveProtocol live_protocol(const std::string& scheme) {
  using enum LiveUrl::Protocol;
  static const std::map<std::string_view, LiveProtocol> known{
      {"udp", udp},    {"rtp", rtp},   {"srt", srt},    {"rtsp", rtsp}, {"rtsps", rtsp},
      {"rtspt", rtsp}, {"rtmp", rtmp}, {"rtmps", rtmp}, {"http", http}, {"https", http}};
  if (const auto found = known.find(scheme); found != known.end()) return found->second;
  throw BadInput(
      "a live source cannot be {}://; it is udp, rtp, srt, rtsp, rtsps, rtmp, rtmps, http or https", scheme);
}

bool asks_a_server(const LiveUrl& url) {
  return url.protocol >= LiveProtocol::rtsp;
}

/// Where a user and password end, with their "@"; 0 if there are none. People paste passwords unescaped, so
/// one may hold what otherwise ends a URL's host.
std::size_t credentials_size(std::string_view text, LiveProtocol protocol) {
  const std::size_t end = std::min(text.find_first_of("/?#"), text.size());
  const std::size_t plain = text.substr(0, end).rfind('@') + 1;
  if (text.find(':') > end || text.substr(plain).starts_with('[')) return plain;
  const auto has_host_at = [&](std::size_t at) {
    const std::size_t after = std::min(text.find_first_of("/?#|", at), text.size());
    const auto [host, port] = split_once(text.substr(at, after - at), ':');
    const bool doubtful =
        host.find('.') == std::string_view::npos && host != "localhost" && protocol == LiveProtocol::rtsp;
    const bool is_name =
        to_lower(host).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789.-_") == std::string::npos;
    return host.starts_with('[') || (is_name && (port.empty() || parse_number<std::uint16_t>(port)) &&
                                     !text.substr(after).starts_with('#') &&
                                     (!doubtful || text.find('@', at) == std::string_view::npos));
  };
  for (std::size_t at = plain; !has_host_at(at);) {
    at = text.find('@', at) + 1;
    if (at == 0) return plain;
    if (has_host_at(at)) return at;
  }
  return plain;
}

void read_host_and_port(std::string_view text, LiveUrl& url) {
  if (const std::size_t colon = text.rfind(':'); colon != std::string_view::npos && !text.ends_with(']')) {
    const auto port = text.ends_with(':') ? 0 : parse_number<std::uint16_t>(text.substr(colon + 1));
    if (!port) throw BadInput("a live source's port is a number, at most 65535");
    url.port = *port;
    text = text.substr(0, colon);
  }
  const bool bracketed = text.starts_with('[') && text.ends_with(']');
  url.host = bracketed ? text.substr(1, text.size() - 2) : text;
}

/// Takes off "|Name=value&Name=value", as IPTV lists write it.
std::string_view read_headers(std::string_view text, LiveUrl& url) {
  const auto [before, after] = split_once(text, '|');
  const std::string name = to_lower(split_once(after, '=').first);
  if (name.empty() || name.size() == after.size() ||
      name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_") != std::string::npos)
    return text;
  for (const auto& [header, value] : parse_url_query(after)) {
    const std::string lower = to_lower(header);
    if (std::ranges::any_of(header + value, [](char c) { return c >= 0 && c < ' '; }))
      throw BadInput("a header cannot hold a control character");
    if (lower == "program") {
      url.program = parse_program(value);
    } else if (url.protocol == LiveProtocol::http ||
               (url.protocol == LiveProtocol::rtsp && lower == "user-agent")) {
      url.headers[lower == "user-agent" ? "User-Agent" : header] = value;
    } else {
      throw BadInput(
          "this live source cannot send the header {}; http:// takes any, and rtsp:// takes User-Agent",
          in_quotes(header));
    }
  }
  return before;
}

std::string request_for(const std::string& scheme, std::string_view credentials, std::string_view rest) {
  std::string request = (scheme == "rtspt" ? "rtsp" : scheme) + "://";
  if (!credentials.empty()) {
    const auto [user, password] = split_once(credentials, ':');
    const auto escaped = [&](std::string_view part) {
      return scheme.starts_with("rtmp") ? std::string(part) : percent_encode(percent_decode(part));
    };
    request += fmt::format("{}:{}@", escaped(user), escaped(password));
  }
  for (const char c : rest) request += c == ' ' ? "%20" : std::string(1, c);
  return request;
}

void require_known_options(const LiveUrl& url, std::vector<std::string_view> known) {
  known.emplace_back("program");
  for (const auto& [name, value] : url.options) {
    if (!name.empty() && std::ranges::count(known, name) == 0)
      throw BadInput("this live source has no option {}{}", in_quotes(name), suggestion(name, known));
  }
}

void read_datagram_options(std::string_view sender, LiveUrl& url) {
  // The last four are ffmpeg's, and ask for what always holds here.
  require_known_options(url, {"iface", "localaddr", "sources", "buffer_size", "pkt_size", "fifo_size",
                              "overrun_nonfatal", "reuse"});
  const std::string listed = fmt::format("{},{}", sender, url.option("sources"));
  for (std::string_view address : split(listed, ',')) {
    if (address.starts_with('[') && address.ends_with(']')) address = address.substr(1, address.size() - 2);
    if (address.empty()) continue;
    if (!IpAddress::parse(address))
      throw BadInput("a sender is an IP address, as in udp://192.0.2.9@232.1.1.1:5000");
    url.senders.emplace_back(address);
  }
  if (url.options.contains("localaddr") && !IpAddress::parse(url.option("localaddr")))
    throw BadInput("localaddr is an IP address of the server");
  if (url.options.contains("buffer_size") && !parse_number<int>(url.option("buffer_size")))
    throw BadInput("buffer_size is a number of bytes");
}

void check_srt_options(const LiveUrl& url) {
  const std::string mode = to_lower(url.option("mode"));
  if (!mode.empty() && mode != "caller" && mode != "listener" && mode != "rendezvous") {
    throw BadInput("SRT's mode is caller, listener or rendezvous, and options are joined with &");
  }
  if (const std::size_t size = url.option("passphrase").size(); size > 0 && (size < 10 || size > 79)) {
    throw BadInput("SRT's passphrase has 10 to 79 characters");
  }
  if (url.options.contains("transtype") && url.option("transtype") != "live")
    throw BadInput("SRT's transtype is live");
  // The last four ask for what always holds here.
  std::vector<std::string_view> known{"mode",     "localaddress", "localport",          "transtype",
                                      "pkt_size", "poll-timeout", "wait-for-connection"};
  known.insert(known.end(), srt_socket_options().begin(), srt_socket_options().end());
  require_known_options(url, known);
}

}  // namespace

const std::vector<std::string_view>& srt_socket_options() {
  static const std::vector<std::string_view> names{"latency",
                                                   "rcvlatency",
                                                   "peerlatency",
                                                   "passphrase",
                                                   "pbkeylen",
                                                   "enforcedencryption",
                                                   "streamid",
                                                   "mss",
                                                   "fc",
                                                   "rcvbuf",
                                                   "sndbuf",
                                                   "ipttl",
                                                   "iptos",
                                                   "lossmaxttl",
                                                   "nakreport",
                                                   "tlpktdrop",
                                                   "tsbpdmode",
                                                   "peeridletimeo",
                                                   "conntimeo",
                                                   "minversion",
                                                   "packetfilter",
                                                   "payloadsize",
                                                   "maxbw",
                                                   "inputbw",
                                                   "oheadbw",
                                                   "snddropdelay",
                                                   "kmrefreshrate",
                                                   "kmpreannounce",
                                                   "retransmitalgo",
                                                   "drifttracer",
                                                   "bindtodevice"};
  return names;
}

std::string LiveUrl::option(std::string_view name) const {
  const auto found = options.find(name);
  return found != options.end() ? found->second : "";
}

bool LiveUrl::listens() const {
  if (protocol == Protocol::srt)
    return to_lower(option("mode")) == "listener" || (option("mode").empty() && host.empty());
  return protocol == Protocol::udp || protocol == Protocol::rtp;
}

std::uint16_t parse_program(std::string_view text) {
  const std::uint16_t number = parse_number<std::uint16_t>(text).value_or(0);
  if (number == 0) throw BadInput("a program is a number from 1 to 65535");
  return number;
}

std::string with_program(const LiveUrl& url, std::uint16_t program) {
  if (url.program && !url.program_is_hint) throw BadInput("the URL names a program already");
  return fmt::format("{}{}program={}", url.text, url.headers.empty() ? '|' : '&', program);
}

LiveUrl parse_live_url(std::string_view text) {
  text = trimmed(text);
  const std::string scheme = to_lower(text.substr(0, text.find("://")));
  if (scheme.empty() || scheme.size() == text.size() ||
      scheme.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789+") != std::string::npos) {
    throw BadInput("this is not a URL; a live source is one, such as udp://127.0.0.1:5000");
  }
  LiveUrl url{live_protocol(scheme), scheme + std::string(text.substr(scheme.size()))};
  std::string_view rest = text.substr(scheme.size() + 3);
  const std::size_t skipped = credentials_size(rest, url.protocol);
  const std::string_view credentials = rest.substr(0, std::max<std::size_t>(skipped, 1) - 1);
  rest = read_headers(rest.substr(skipped), url);
  // SRT's stream ids begin with this sign.
  if (rest.substr(0, url.protocol == LiveProtocol::srt ? rest.find('?') : rest.size()).find('#') !=
      std::string_view::npos)
    throw BadInput("what follows # in a URL has no effect; leave it out, or write %23 for the sign itself");
  const auto [place, query] = split_once(rest, '?');
  const auto [host_and_port, path] = split_once(place, '/');
  read_host_and_port(host_and_port, url);
  url.options = parse_url_query(query);
  if (url.protocol == LiveProtocol::srt) check_srt_options(url);
  if (url.host.empty() && !url.listens()) throw BadInput("this live source needs a host after {}://", scheme);

  if (asks_a_server(url)) {
    url.request = request_for(scheme, credentials, rest);
    url.program_is_hint = !url.program;
    if (!url.program) url.program = parse_number<std::uint16_t>(url.option("program"));
    return url;
  }
  if (url.port == 0) throw BadInput("this live source needs a port, as in {}://127.0.0.1:5000", scheme);
  if (!path.empty()) throw BadInput("a {}:// source has no path; its options follow a ?", scheme);
  if (url.options.contains("program")) url.program = parse_program(url.option("program"));
  if (url.protocol == LiveProtocol::srt && !credentials.empty())
    throw BadInput("SRT has no user or password; give ?passphrase= or ?streamid=");
  if (url.protocol != LiveProtocol::srt) read_datagram_options(credentials, url);
  return url;
}

}  // namespace dmcast::config
