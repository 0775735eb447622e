#include "config/values.hpp"

#include <arpa/inet.h>

#include <algorithm>
#include <charconv>

#include "common/base/error.hpp"
#include "config/text.hpp"

namespace dmcast::config {
namespace {

constexpr std::size_t longest_request_id = 200;

bool is_ipv6_address(std::string_view host) {
  in6_addr address{};
  return inet_pton(AF_INET6, std::string(host.substr(0, host.find('%'))).c_str(), &address) == 1;
}

bool is_name_or_ipv4_address(std::string_view host) {
  if (host.find_first_not_of("0123456789.") == std::string_view::npos) {
    in_addr address{};
    return inet_pton(AF_INET, std::string(host).c_str(), &address) == 1;
  }
  return to_lower(host).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789.-_") == std::string::npos;
}

}  // namespace

Objective parse_objective(std::string_view text) {
  std::string name = to_lower(trimmed(text));
  std::ranges::replace_if(
      name, [](char c) { return c == '_' || c == ' '; }, '-');
  for (const Objective objective : {Objective::total_memory, Objective::traffic, Objective::max_memory}) {
    if (name == to_string(objective)) return objective;
  }
  throw BadInput("{} is not total-memory, traffic or max-memory", in_quotes(text));
}

HostPort parse_host_port(std::string_view text) {
  text = trimmed(text);
  const std::size_t colon = text.rfind(':');
  if (colon == std::string_view::npos || text.ends_with(']')) {
    throw BadInput("{} has no port; write HOST:PORT, as in relay.example:7410", in_quotes(text));
  }
  std::string_view host = text.substr(0, colon);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (bracketed) host = host.substr(1, host.size() - 2);
  if (!bracketed && is_ipv6_address(host)) {
    throw BadInput("{} needs brackets round its IPv6 address, as in [::1]:7410", in_quotes(text));
  }
  if (!(bracketed ? is_ipv6_address(host) : is_name_or_ipv4_address(host))) {
    throw BadInput("{} is not a host name or an IP address", in_quotes(host));
  }
  const std::string_view digits = text.substr(colon + 1);
  std::uint16_t port = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), port);
  if (error != std::errc{} || end != digits.data() + digits.size()) {
    throw BadInput("{} is not a port, which is a number up to 65535", in_quotes(digits));
  }
  return {std::string(host), port};
}

Push parse_push(std::string_view text) {
  text = trimmed(text);
  const std::string scheme = to_lower(text.substr(0, 6));
  if (scheme != "rtp://" && scheme != "udp://") {
    throw BadInput("{} is neither rtp://HOST:PORT nor udp://HOST:PORT", in_quotes(text));
  }
  std::string_view address = text.substr(scheme.size());
  if (address.starts_with('@')) address.remove_prefix(1);  // as VLC writes a multicast group
  if (address.ends_with('/')) address.remove_suffix(1);
  Push push{scheme == "rtp://" ? Push::Protocol::rtp : Push::Protocol::udp, parse_host_port(address)};
  if (push.address.port == 0) throw BadInput("nothing can be sent to port 0 in {}", in_quotes(text));
  return push;
}

std::string parse_request_id(std::string_view text) {
  const auto unsafe = [](unsigned char c) { return c < ' ' || c == 0x7f || c == '/' || c == '\\'; };
  if (text.empty() || text.size() > longest_request_id) {
    throw BadInput("an id names a recording, so it has 1 to {} bytes", longest_request_id);
  }
  if (text.starts_with('.') || text.starts_with('-') || std::ranges::any_of(text, unsafe) || !is_utf8(text)) {
    throw BadInput("{} cannot name a recording: an id has no slash or control character, and no . or - first",
                   in_quotes(text));
  }
  return std::string(text);
}

std::string parse_web_url(std::string_view text) {
  const std::string lower = to_lower(text);
  const std::size_t host = lower.starts_with("http://") ? 7 : lower.starts_with("https://") ? 8 : text.size();
  if (host == text.size())
    throw BadInput("{} is not a URL that begins with http:// or https://", in_quotes(text));
  // It is written between quotes in a playlist.
  if (std::ranges::any_of(text, [](unsigned char c) { return c <= ' ' || c == '"'; }))
    throw BadInput("a URL has no blanks or quotes; write a space as %20");
  return std::string(text);
}

std::string parse_label(std::string_view text) {
  if (trimmed(text).empty()) throw BadInput("it is empty; give a text or remove the key");
  if (std::ranges::any_of(trimmed(text), [](unsigned char c) { return c < ' '; }))
    throw BadInput("it must be one line of text");
  return std::string(trimmed(text));
}

Convert parse_convert(std::string_view text) {
  const std::string word = to_lower(text);
  if (word != "none" && word != "web")
    throw BadInput("{} is neither none nor web{}", in_quotes(text), suggestion(text, {"none", "web"}));
  return {.web = word == "web"};
}

BitRate parse_video_bitrate(std::string_view text) {
  const BitRate rate = parse_bit_rate(text);
  if (rate < BitRate{50'000} || rate > BitRate{1'000'000'000})
    throw BadInput("{} is not between 50kbit/s and 1Gbit/s", in_quotes(text));
  return rate;
}

int parse_height(std::string_view text) {
  if (text.ends_with('p')) text.remove_suffix(1);
  const std::int64_t height = parse_whole_number(text);
  if (height < 64 || height > 4320) throw BadInput("{} is not between 64 and 4320 lines", height);
  return static_cast<int>(height);
}

std::string to_string(Objective objective) {
  switch (objective) {
    case Objective::traffic: return "traffic";
    case Objective::max_memory: return "max-memory";
    case Objective::total_memory: break;
  }
  return "total-memory";
}

std::string to_string(const HostPort& address) {
  const bool ipv6 = address.host.find(':') != std::string::npos;
  return fmt::format("{}:{}", ipv6 ? '[' + address.host + ']' : address.host, address.port);
}

std::string to_string(const Push& push) {
  return (push.protocol == Push::Protocol::rtp ? "rtp://" : "udp://") + to_string(push.address);
}

}  // namespace dmcast::config
