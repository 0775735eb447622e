#include "config/fields.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "config/text.hpp"

namespace dmcast::config {
namespace {

std::string duplicate_key(const Source& source, std::string_view key, Offset first) {
  return fmt::format("duplicate key {}, first given on line {}; remove or rename one", in_quotes(key),
                     source.faults.line_of(first));
}

/// A map's own entries, then those that it merges in. An earlier one overrides a later one.
struct Layers {
  std::vector<std::vector<Entry>> maps;

  void add(const Source& source, const Value& map, std::string_view what) {
    if (map.kind == Value::Kind::null) return;
    if (map.kind != Value::Kind::map) {
      return source.faults.add(map.place, fmt::format("{} must be a map, as in {{key: value}}", what));
    }
    std::vector<Entry> own;
    std::vector<Value> merged;
    const auto items = source.document.items(map);
    for (std::size_t i = 0; i + 1 < items.size(); i += 2) {
      const Value& key = items[i];
      const Value& value = items[i + 1];
      if (key.kind != Value::Kind::scalar || key.size == 0) {
        source.faults.add(key.place, "a key must be text; put a name such as \"null\" in quotes");
      } else if (source.document.text(key) != "<<") {
        own.push_back({source.document.text(key), key.place, value});
      } else if (value.kind == Value::Kind::list) {
        std::ranges::copy(source.document.items(value), std::back_inserter(merged));
      } else {
        merged.push_back(value);
      }
    }
    maps.push_back(std::move(own));
    for (const Value& other : merged) add(source, other, "what \"<<\" merges");
  }
};

std::string unknown_key(std::string_view key, std::string_view what, const Keys& keys) {
  std::string advice = suggestion(key, keys);
  if (key.find(':') != std::string_view::npos) advice = "; put a space after the colon";
  if (advice.empty()) advice = fmt::format("; the keys are {}", fmt::join(keys, ", "));
  return fmt::format("unknown key {} in {}{}", in_quotes(key), what, advice);
}

}  // namespace

std::vector<Entry> entries_of(const Source& source, const Value& map, std::string_view what) {
  Layers layers;
  layers.add(source, map, what);
  std::vector<Entry> entries;
  std::unordered_map<std::string_view, std::size_t> indexes;
  for (const auto& layer : layers.maps) {
    const std::size_t layer_begins = entries.size();
    for (const Entry& entry : layer) {
      const auto [known, fresh] = indexes.emplace(entry.key, entries.size());
      if (fresh) {
        entries.push_back(entry);
      } else if (known->second >= layer_begins) {
        source.faults.add(entry.place, duplicate_key(source, entry.key, entries[known->second].place));
      }
    }
  }
  return entries;
}

Fields::Fields(const Source& source, const Value& map, std::string_view what, const Keys& keys)
    : source_(source), place_(map.place) {
  const std::size_t faults_before = source.faults.count();
  Layers layers;
  layers.add(source, map, what);
  entries_.reserve(keys.size());  // so that the entries never move
  for (const auto& layer : layers.maps) {
    const Entry* layer_begins = entries_.data() + entries_.size();
    for (const Entry& entry : layer) {
      const std::string typed = to_lower(entry.key);
      const auto key = std::ranges::find(keys, typed);
      if (key == keys.end()) {
        if (!typed.starts_with("x-")) source.faults.add(entry.place, unknown_key(entry.key, what, keys));
      } else if (const Entry* known = find(*key); known == nullptr) {
        entries_.push_back({*key, entry.place, entry.value});
      } else if (known >= layer_begins) {
        source.faults.add(entry.place, duplicate_key(source, entry.key, known->place));
      }
    }
  }
  sound_ = source.faults.count() == faults_before;
}

const Entry* Fields::find(std::string_view key) const {
  const auto found = std::ranges::find(entries_, key, &Entry::key);
  return found == entries_.end() ? nullptr : &*found;
}

void Fields::fault(std::string_view key, std::string_view cause) const {
  Offset place = place_;
  if (const Entry* entry = find(key)) {
    place = entry->value.kind == Value::Kind::null ? entry->place : entry->value.place;
  }
  source_.faults.add(place, std::string(cause));
}

void Fields::require(std::string_view key, std::string_view cause) const {
  if (sound_ && !has(key)) fault(key, cause);
}

std::optional<std::string_view> Fields::scalar(std::string_view key) const {
  const Entry* entry = find(key);
  if (entry == nullptr) return std::nullopt;
  if (entry->value.kind == Value::Kind::scalar) return source_.document.text(entry->value);
  if (entry->value.kind == Value::Kind::null)
    throw BadInput("the value is missing; give one or remove the key");
  throw BadInput("expected one value, not a list or a map; put text with brackets in quotes");
}

Names::Names(std::string_view kind, const std::vector<Entry>& entries, const Faults& faults)
    : kind_(kind), faults_(faults) {
  for (const Entry& entry : entries) {
    indexes_.emplace(entry.key, names_.size());
    names_.push_back(entry.key);
  }
}

std::size_t Names::operator()(std::string_view name) const {
  if (const auto found = indexes_.find(name); found != indexes_.end()) return found->second;
  throw BadInput("unknown {} {}{}", kind_, in_quotes(name), faults_.full() ? "" : suggestion(name, names_));
}

}  // namespace dmcast::config
