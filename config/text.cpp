#include "config/text.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "common/base/log.hpp"

namespace dmcast::config {
namespace {

constexpr std::size_t longest_quotation = 60;

/// Insertions, deletions, changes and swaps of neighbours.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> older(b.size() + 1), old(b.size() + 1), row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        row[j] = std::min(row[j], older[j - 2] + 1);
      }
    }
  }
  return row.back();
}

}  // namespace

std::string_view trimmed(std::string_view text) {
  static constexpr std::array<std::string_view, 6> blanks{" ", "\t", "\n", "\u00a0", "\u202f", "\u3000"};
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view blank : blanks) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

std::string in_quotes(std::string_view text) {
  std::size_t end = std::min(text.size(), longest_quotation);
  while (end > 0 && end < text.size() && (text[end] & 0xc0) == 0x80) --end;
  return '"' + log::printable(text.substr(0, end)) + (end < text.size() ? "...\"" : "\"");
}

std::string suggestion(std::string_view text, const std::vector<std::string_view>& known) {
  if (text.size() > longest_quotation) return "";
  const std::string typed = to_lower(text);
  std::size_t nearest = typed.size() < 6 ? 2 : 3;
  std::string advice;
  for (const std::string_view name : known) {
    if (name.size() > typed.size() + nearest) continue;
    const std::size_t distance = edit_distance(typed, to_lower(name));
    if (distance >= nearest || distance >= typed.size()) continue;
    nearest = distance;
    advice = "; did you mean " + in_quotes(name) + "?";
  }
  return advice;
}

}  // namespace dmcast::config
