#pragma once

#include <algorithm>

#include "common/ts/frame.hpp"

namespace dmcast::ts {

/// Reads big-endian fields. Past the end it yields zeros, so that a parser checks `overran` once.
class BitReader {
 public:
  explicit BitReader(ByteView bytes) : bytes_(bytes) {}

  /// At most 32 bits.
  std::uint32_t bits(int count) {
    std::uint32_t value = 0;
    for (; count > 0; --count, ++at_) {
      const unsigned byte = at_ / 8 < bytes_.size() ? bytes_[at_ / 8] : 0U;
      value = value << 1 | (byte >> (7 - at_ % 8) & 1U);
    }
    return value;
  }

  /// An unsigned Exp-Golomb code.
  std::uint32_t golomb() {
    int zeros = 0;
    while (zeros < 31 && bits(1) == 0) ++zeros;
    return (1U << zeros) - 1 + bits(zeros);
  }

  /// The sum of bytes up to the first that is not 255.
  std::uint32_t run_of_bytes() {
    std::uint32_t sum = 0;
    for (std::uint32_t byte = 0xff; byte == 0xff; sum += byte) byte = bits(8);
    return sum;
  }

  /// The next whole bytes, or as many as are left.
  ByteView bytes(std::size_t count) {
    const ByteView rest = bytes_.subspan(std::min(at_ / 8, bytes_.size()));
    at_ += count * 8;
    return rest.first(std::min(count, rest.size()));
  }

  void skip(std::size_t count) { at_ += count; }
  bool at_end() const { return at_ >= bytes_.size() * 8; }
  bool overran() const { return at_ > bytes_.size() * 8; }

 private:
  ByteView bytes_;
  std::size_t at_ = 0;
};

/// Appends the low eight bits of each value.
template <typename... Values>
void put(ByteString& to, Values... values) {
  (to.push_back(static_cast<std::uint8_t>(values)), ...);
}

}  // namespace dmcast::ts
