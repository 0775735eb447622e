#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace dmcast::relay::viewers::http {

/// The bytes from `first` up to `end`.
struct ByteRange {
  std::uint64_t first = 0;
  std::uint64_t end = 0;

  bool operator==(const ByteRange&) const = default;
};

/// What a Range header asks of something of that size. It is empty if none of it exists. Nothing if the
/// header is to be ignored, as RFC 9110 allows for other units and for several ranges, and demands for a
/// malformed one.
std::optional<ByteRange> parse_byte_range(std::string_view header, std::uint64_t size);

}  // namespace dmcast::relay::viewers::http
