#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>

namespace dmcast::protocol {

template <std::unsigned_integral Number>
Number load(const std::uint8_t* at) {
  Number value = 0;
#pragma GCC unroll 8
  for (std::size_t i = 0; i < sizeof(Number); ++i) value = static_cast<Number>(value << 8 | at[i]);
  return value;
}

template <std::unsigned_integral Number>
void store(std::uint8_t* at, Number value) {
#pragma GCC unroll 8
  for (std::size_t i = 0; i < sizeof(Number); ++i) {
    at[i] = static_cast<std::uint8_t>(value >> 8 * (sizeof(Number) - 1 - i));
  }
}

}  // namespace dmcast::protocol
