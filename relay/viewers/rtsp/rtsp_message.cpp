#include "relay/viewers/rtsp/rtsp_message.hpp"

#include <algorithm>

#include "common/base/error.hpp"
#include "common/base/text.hpp"

namespace dmcast::relay::viewers::rtsp {
namespace {

RtspRequest parse_head(std::string_view head) {
  const auto [first_line, rest] = split_once(head, '\n');
  const auto words = split(trim(first_line), ' ');
  const bool printable = std::ranges::none_of(trim(first_line), [](char c) { return c >= 0 && c < ' '; });
  if (words.size() != 3 || !words[2].starts_with("RTSP/") || !printable)
    throw BadInput("not an RTSP request");
  RtspRequest request{std::string(words[0]), std::string(words[1])};
  for (const std::string_view line : split(rest, '\n')) {
    const auto [name, value] = split_once(line, ':');
    request.headers[to_lower(trim(name))] = trim(value);
  }
  return request;
}

/// "5000-5001", or "5000" for that and the next.
std::optional<std::array<std::uint16_t, 2>> parse_pair(std::string_view text, std::uint16_t highest) {
  const auto [first_text, second_text] = split_once(text, '-');
  const auto first = parse_number<std::uint16_t>(first_text);
  if (!first || *first > highest) return std::nullopt;
  const auto second = second_text.empty() ? *first + 1U : parse_number<unsigned>(second_text);
  if (!second || *second > highest) return std::nullopt;
  return std::array{*first, static_cast<std::uint16_t>(*second)};
}

std::optional<Duration> parse_npt(std::string_view text) {
  if (text.empty() || text == "now") return std::nullopt;
  double seconds = 0;
  for (const std::string_view part : split(text, ':')) {
    const double value = parse_number<double>(part).value_or(-1);
    seconds = seconds * 60 + value;
    if (!(value >= 0 && seconds < 1e9)) throw BadInput("a range is made of times, as in npt=10-20");
  }
  return from_seconds(seconds);
}

std::optional<RtspTransport> parse_offer(std::string_view offer) {
  const auto [protocol, parameters] = split_once(offer, ';');
  RtspTransport transport{.interleaved = trim(protocol) == "rtp/avp/tcp"};
  if (!transport.interleaved && trim(protocol) != "rtp/avp" && trim(protocol) != "rtp/avp/udp")
    return std::nullopt;
  for (const std::string_view parameter : split(parameters, ';')) {
    const auto [name, value] = split_once(trim(parameter), '=');
    if (name == "multicast") return std::nullopt;
    if (name != (transport.interleaved ? "interleaved" : "client_port")) continue;
    const auto ports = parse_pair(value, transport.interleaved ? 255 : 65535);
    if (!ports) return std::nullopt;
    transport.ports = *ports;
  }
  if (!transport.interleaved && transport.ports[0] == 0) return std::nullopt;
  return transport;
}

}  // namespace

std::string_view RtspRequest::header(std::string_view name) const {
  const auto found = headers.find(name);
  return found != headers.end() ? std::string_view(found->second) : std::string_view();
}

std::optional<RtspParser::Item> RtspParser::next() {
  pending_.erase(0, pending_.find_first_not_of("\r\n"));
  if (pending_.starts_with('$')) {
    if (pending_.size() < 4) return std::nullopt;
    const std::size_t size =
        static_cast<unsigned char>(pending_[2]) * 256U + static_cast<unsigned char>(pending_[3]);
    return take(4 + size, InterleavedFrame{});
  }
  const std::size_t blank_line = std::min(pending_.find("\n\r\n"), pending_.find("\n\n"));
  if (blank_line == std::string::npos) return take(pending_.size() + 1, {});
  RtspRequest request = parse_head(std::string_view(pending_).substr(0, blank_line));
  const std::string_view length = request.header("content-length");
  const auto body = length.empty() ? 0U : parse_number<unsigned>(length);
  if (!body) throw BadInput("the Content-Length is not a number");
  return take(pending_.find('\n', blank_line + 1) + 1 + *body, std::move(request));
}

std::optional<RtspParser::Item> RtspParser::take(std::size_t size, Item item) {
  if (size > largest_message) throw BadInput("a message may have {} bytes", largest_message);
  if (size > pending_.size()) return std::nullopt;
  pending_.erase(0, size);
  return item;
}

std::optional<RtspTransport> parse_transport(std::string_view header) {
  const std::string lower = to_lower(header);
  for (const std::string_view offer : split(lower, ',')) {
    if (const auto transport = parse_offer(offer)) return transport;
  }
  return std::nullopt;
}

RtspRange parse_range(std::string_view header) {
  if (header.empty()) return {};
  const auto [unit, times] = split_once(split_once(header, ';').first, '=');
  if (trim(unit) != "npt") throw BadInput("only ranges in npt are understood");
  const auto [start, end] = split_once(times, '-');
  const RtspRange range{parse_npt(trim(start)), parse_npt(trim(end))};
  if (range.end && range.end <= range.start) throw BadInput("the range ends before it begins");
  return range;
}

}  // namespace dmcast::relay::viewers::rtsp
