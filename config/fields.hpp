#pragma once

#include <optional>
#include <string_view>
#include <type_traits>
#include <unordered_map>
#include <vector>

#include "common/base/error.hpp"
#include "config/document.hpp"

namespace dmcast::config {

/// A document being read, and what is wrong with it so far.
struct Source {
  const Document& document;
  Faults& faults;
};

struct Entry {
  std::string_view key;
  Offset place = 0;
  Value value;
};

/// A map's entries in the file's order, with merge keys resolved and duplicates reported. Null is an empty
/// map. `what` names the map in messages.
std::vector<Entry> entries_of(const Source& source, const Value& map, std::string_view what);

using Keys = std::vector<std::string_view>;

/// A map with a fixed set of keys, in any letter case. Unknown keys are reported, but for those that
/// begin with "x-", which are the user's own.
class Fields {
 public:
  Fields(const Source& source, const Value& map, std::string_view what, const Keys& keys);

  const Entry* find(std::string_view key) const;
  bool has(std::string_view key) const { return find(key) != nullptr; }

  /// Reports `cause` at the key's value, or at the map if it has no such key.
  void fault(std::string_view key, std::string_view cause) const;
  /// Reports a missing key, unless a fault in the map, such as a misspelt key, already explains it.
  void require(std::string_view key, std::string_view cause) const;

  /// Nothing if the key is absent, or if its value is at fault, which is then reported.
  template <typename Parser>
  auto get(std::string_view key, Parser parse) const
      -> std::optional<std::invoke_result_t<Parser, std::string_view>> {
    try {
      if (const auto text = scalar(key)) return parse(*text);
    } catch (const BadInput& error) {
      fault(key, fmt::format("{}: {}", key, error.what()));
    }
    return std::nullopt;
  }

 private:
  std::optional<std::string_view> scalar(std::string_view key) const;

  const Source& source_;
  Offset place_;
  std::vector<Entry> entries_;
  bool sound_ = true;
};

/// The names of the clips or of the nodes, for resolving references to them.
class Names {
 public:
  Names(std::string_view kind, const std::vector<Entry>& entries, const Faults& faults);

  /// The entry's index. Throws BadInput, with the nearest name.
  std::size_t operator()(std::string_view name) const;

 private:
  std::string_view kind_;
  const Faults& faults_;
  std::vector<std::string_view> names_;
  std::unordered_map<std::string_view, std::size_t> indexes_;
};

}  // namespace dmcast::config
