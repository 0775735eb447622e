#include "config/csv.hpp"

#include <algorithm>

#include "common/base/error.hpp"
#include "config/text.hpp"

namespace dmcast::config {
namespace {

/// Takes a cell in quotes off the front of `text`, and counts the lines that it spans.
std::string take_quoted(std::string_view& text, std::size_t& line) {
  std::string cell;
  while (text.starts_with('"')) {
    const std::size_t end = text.find('"', 1);
    if (end == std::string_view::npos) throw BadInput("{}: a quote is never closed", line);
    cell += text.substr(1, end - 1);
    text.remove_prefix(end + 1);
    if (text.starts_with('"')) cell += '"';
  }
  line += static_cast<std::size_t>(std::ranges::count(cell, '\n'));
  return cell;
}

}  // namespace

std::vector<CsvRow> parse_csv(std::string_view text, char separator) {
  const std::string ends{separator, '\n'};
  std::vector<CsvRow> rows;
  for (std::size_t line = 1; !text.empty(); ++line) {
    CsvRow row{line};
    for (bool more = true; more;) {
      text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
      std::string cell = take_quoted(text, line);
      const std::size_t end = std::min(text.find_first_of(ends), text.size());
      row.cells.emplace_back(trimmed(cell += text.substr(0, end)));
      more = end < text.size() && text[end] == separator;
      text.remove_prefix(std::min(end + 1, text.size()));
    }
    if (!std::ranges::all_of(row.cells, &std::string::empty)) rows.push_back(std::move(row));
  }
  return rows;
}

std::string csv_cell(std::string_view text) {
  if (text.find_first_of(",;\t\"\r\n") == std::string_view::npos) return std::string(text);
  std::string cell = "\"";
  for (const char c : text) cell.append(c == '"' ? 2 : 1, c);
  return cell + '"';
}

}  // namespace dmcast::config
