#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

namespace dmcast {

/// Returns the end of the copy. GCC 12's std::ranges::copy would move constant bytes one at a time.
inline std::uint8_t* copy_bytes(std::span<const std::uint8_t> bytes, std::uint8_t* to) {
  return std::copy_n(bytes.data(), bytes.size(), to);
}

}  // namespace dmcast
