#pragma once

#include <cstdint>
#include <nlohmann/json.hpp>
#include <utility>

#include "common/base/error.hpp"

namespace dmcast::protocol {

/// Throws BadInput unless the value is a whole number that fits. The library's own conversion is a bare cast.
template <typename Integer>
Integer whole_number(const nlohmann::json& json) {
  if (!json.is_number_integer()) throw BadInput("a field is not a whole number");
  const bool fits = json.is_number_unsigned() ? std::in_range<Integer>(json.get<std::uint64_t>())
                                              : std::in_range<Integer>(json.get<std::int64_t>());
  if (!fits) throw BadInput("the number {} is out of range", json.dump());
  return json.get<Integer>();
}

}  // namespace dmcast::protocol
