#pragma once

#include <charconv>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace dmcast {

/// The number that is the whole of `text`, if there is one and it fits.
template <typename Number>
std::optional<Number> parse_number(std::string_view text) {
  Number value{};
  const char* end = text.data() + text.size();
  const auto result = std::from_chars(text.data(), end, value);
  if (result.ec != std::errc() || result.ptr != end) return std::nullopt;
  return value;
}

/// The parts before and after the first `separator`; all of `text` and nothing if there is none.
std::pair<std::string_view, std::string_view> split_once(std::string_view text, char separator);
std::vector<std::string_view> split(std::string_view text, char separator);
std::string join(const std::vector<std::string>& parts, std::string_view separator);

std::string_view trim(std::string_view text);
std::string to_lower(std::string_view text);

/// Escapes all but letters, digits and "-._~", which makes any name safe in a URL or as a file name.
std::string percent_encode(std::string_view text);
/// A stray "%" stays as it is.
std::string percent_decode(std::string_view text);

}  // namespace dmcast
