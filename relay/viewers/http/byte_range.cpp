#include "relay/viewers/http/byte_range.hpp"

#include <algorithm>
#include <limits>

#include "common/base/text.hpp"

namespace dmcast::relay::viewers::http {
namespace {

/// A number too large to hold lies beyond any clip.
std::optional<std::uint64_t> parse_offset(std::string_view text) {
  if (text.empty() || text.find_first_not_of("0123456789") != std::string_view::npos) return std::nullopt;
  return parse_number<std::uint64_t>(text).value_or(std::numeric_limits<std::uint64_t>::max());
}

}  // namespace

std::optional<ByteRange> parse_byte_range(std::string_view header, std::uint64_t size) {
  const auto [unit, range] = split_once(header, '=');
  if (to_lower(trim(unit)) != "bytes" || range.find('-') == std::string_view::npos) return std::nullopt;
  const auto [first_text, last_text] = split_once(trim(range), '-');
  const auto first = parse_offset(first_text);
  const auto last = parse_offset(last_text);
  if (first_text.empty())
    return last ? std::optional(ByteRange{size - std::min(*last, size), size}) : std::nullopt;
  if (!first || (!last_text.empty() && (!last || *last < *first))) return std::nullopt;
  return ByteRange{std::min(*first, size), last && *last < size ? *last + 1 : size};
}

}  // namespace dmcast::relay::viewers::http
