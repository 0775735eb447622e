#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "config/faults.hpp"

namespace dmcast::config {

inline constexpr std::size_t max_file_size = std::size_t{32} << 20;
inline constexpr std::size_t max_nesting = 32;
/// Keys count as values, and an alias as all that it stands for.
inline constexpr std::size_t max_values = 4'000'000;

/// One YAML value. Its content lies in the Document, so an alias costs no more than a scalar.
struct Value {
  enum class Kind : std::uint8_t { null, scalar, list, map };

  Kind kind = Kind::null;
  Offset place = 0;
  std::uint32_t first = 0;  ///< In Document::scalars, or in Document::children.
  std::uint32_t size = 0;
};

/// A YAML document in about a tenth of the memory of yaml-cpp's own tree. Every scalar stays text.
struct Document {
  Value root;
  std::string scalars;
  std::vector<Value> children;

  std::string_view text(const Value& scalar) const {
    return std::string_view(scalars).substr(scalar.first, scalar.size);
  }
  /// A list's items, or a map's keys and values in turn.
  std::span<const Value> items(const Value& collection) const {
    return std::span(children).subspan(collection.first, collection.size);
  }
};

/// Throws BadInput, through `faults`, if `text` is not one YAML document within the limits above.
Document parse_document(std::string text, Faults& faults);

}  // namespace dmcast::config
