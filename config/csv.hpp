#pragma once

#include <string>
#include <vector>

namespace dmcast::config {

struct CsvRow {
  std::size_t line = 0;
  std::vector<std::string> cells;
};

/// The rows of RFC 4180, without those that are blank and without the blanks around each cell. Throws
/// BadInput, with the line, for a quote that is never closed.
std::vector<CsvRow> parse_csv(std::string_view text, char separator);

/// In quotes, if it needs them.
std::string csv_cell(std::string_view text);

}  // namespace dmcast::config
