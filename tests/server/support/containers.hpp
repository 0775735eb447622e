#pragma once

#include <cstdint>
#include <string>
#include <vector>

/// Writes MP4 boxes field by field, for the forms and faults that no muxer makes on request.
namespace dmcast::test {

inline std::string big_endian(std::int64_t value, int size = 4) {
  std::string bytes;
  while (size-- > 0) bytes += static_cast<char>(value >> 8 * size);
  return bytes;
}

inline std::string words(const std::vector<std::int64_t>& values) {
  std::string bytes;
  for (const std::int64_t value : values) bytes += big_endian(value);
  return bytes;
}

inline std::string box(const std::string& type, const std::string& content) {
  return big_endian(8 + std::ssize(content)) + type + content;
}

}  // namespace dmcast::test
