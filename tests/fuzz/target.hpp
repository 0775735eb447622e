#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/crypto.hpp"
#include "common/base/error.hpp"

namespace dmcast::fuzz {

using Seeds = std::vector<std::string>;

/// Defining one adds it to the program.
struct Target {
  Target(std::string_view name, void (*run)(std::string_view input), Seeds (*seeds)());

  void (*run)(std::string_view input);
  Seeds (*seeds)();
};

/// Aborts unless the property holds, upon which libFuzzer saves the input.
void expect(bool holds, const char* property);

/// What `parse` returns, or nothing if it throws BadInput. Any other exception is a finding.
template <typename Parse>
auto unless_refused(Parse parse) -> std::optional<decltype(parse())> {
  try {
    return parse();
  } catch (const BadInput&) {
    return std::nullopt;
  }
}

/// Removes up to `size` bytes from the front of the input, and returns them.
inline std::string_view take(std::string_view& input, std::size_t size) {
  const std::string_view front = input.substr(0, size);
  input.remove_prefix(front.size());
  return front;
}

/// 0 once the input is used up.
inline std::size_t take_byte(std::string_view& input) {
  return input.empty() ? 0 : as_bytes(take(input, 1))[0];
}

inline std::string text_of(std::span<const std::uint8_t> bytes) {
  return std::string(as_text(bytes));
}

}  // namespace dmcast::fuzz
