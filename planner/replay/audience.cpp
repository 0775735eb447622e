#include "planner/replay/audience.hpp"

#include <algorithm>
#include <array>
#include <span>
#include <unordered_map>

#include "common/base/error.hpp"
#include "config/csv.hpp"
#include "config/text.hpp"

namespace dmcast::planner::replay {
namespace {

constexpr std::array<std::string_view, 5> column_names{"time_s", "at", "clip", "from_s", "watched_s"};
using Columns = std::array<std::size_t, column_names.size()>;

/// A replay lists every hour from 0 on.
constexpr Duration latest_time = 24h * 366 * 5;

std::optional<Columns> columns_in(const config::CsvRow& row) {
  Columns columns{};
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const auto cell = std::ranges::find(row.cells, column_names[i], to_lower);
    if (cell == row.cells.end()) return std::nullopt;
    columns[i] = static_cast<std::size_t>(cell - row.cells.begin());
  }
  return columns;
}

/// A spreadsheet's errors, such as #N/A, are none.
bool is_comment(const config::CsvRow& row) {
  const std::string& first = row.cells.front();
  return first.starts_with('#') &&
         (row.cells.size() < column_names.size() || first[1] < 'A' || first[1] > 'Z');
}

/// Whether it is one to three digits, that mark, and three more, which is a thousand in some countries.
bool looks_like_thousands(std::string_view text, char mark) {
  const auto [whole, rest] = split_once(text, mark);
  return !whole.empty() && whole.size() <= 3 && whole.front() != '0' && rest.size() == 3;
}

/// Seconds, with a decimal point or comma, or hours, minutes and seconds with colons.
Duration parse_seconds(std::string text, std::string_view column, char separator) {
  if (text.empty()) throw BadInput("{}: the cell is empty", column);
  if (looks_like_thousands(text, ',') || (separator == ';' && looks_like_thousands(text, '.'))) {
    throw BadInput(
        "{}: {} may have a decimal mark or a thousands separator; save the numbers without separators, and "
        "with fewer decimals",
        column, config::in_quotes(text));
  }
  std::string number = text;
  std::ranges::replace(number, ',', '.');
  const auto parts = split(number, ':');
  double seconds = 0;
  for (const std::string_view part : parts) {
    const double value = parse_number<double>(part.starts_with('+') ? part.substr(1) : part).value_or(-1);
    if (!(value >= 0) || (parts.size() != 1 && parts.size() != 3))
      throw BadInput("{}: {} is not a number of seconds", column, config::in_quotes(text));
    seconds = seconds * 60 + value;
  }
  if (seconds > to_seconds(latest_time))
    throw BadInput("{}: {} is over five years; count from the audience's first day", column, text);
  return from_seconds(seconds);
}

template <typename Named>
class NameIndex {
 public:
  NameIndex(std::string_view kind, const std::vector<Named>& things) : kind_(kind) {
    for (const Named& thing : things) {
      ids_.emplace(thing.name, names_.size());
      names_.emplace_back(thing.name);
    }
  }

  std::size_t operator()(const std::string& name) const {
    if (const auto id = ids_.find(name); id != ids_.end()) return id->second;
    if (!config::is_utf8(name))
      throw BadInput("the {}'s name is not UTF-8; save the file as \"CSV UTF-8\"", kind_);
    throw BadInput("the topology has no {} {}{}", kind_, config::in_quotes(name),
                   config::suggestion(name, names_));
  }

 private:
  std::string_view kind_;
  std::vector<std::string_view> names_;
  std::unordered_map<std::string_view, std::size_t> ids_;
};

std::vector<Viewing> read_rows(std::span<config::CsvRow> rows, const Columns& columns, char separator,
                               const config::Topology& topology) {
  const NameIndex nodes("node", topology.nodes);
  const NameIndex clips("clip", topology.clips);
  std::vector<Viewing> audience;
  for (config::CsvRow& row : rows) {
    if (is_comment(row) || columns_in(row)) continue;
    row.cells.resize(std::max(row.cells.size(), std::ranges::max(columns) + 1));
    const auto seconds = [&](std::size_t column) {
      return parse_seconds(row.cells[columns[column]], column_names[column], separator);
    };
    try {
      audience.push_back({seconds(0), nodes(row.cells[columns[1]]), clips(row.cells[columns[2]]), seconds(3),
                          seconds(4), row.line});
      if (const config::Clip& clip = topology.clips[audience.back().clip]; !clip.live.empty())
        throw BadInput("{} is live, and only stored clips can be replayed", config::in_quotes(clip.name));
    } catch (const BadInput& error) {
      throw BadInput("{}: {}", row.line, error.what());
    }
  }
  std::ranges::stable_sort(audience, {}, &Viewing::time);
  return audience;
}

}  // namespace

std::vector<Viewing> parse_audience(std::string_view bytes, const std::string& file,
                                    const config::Topology& topology) {
  const std::string text = config::decode_text(bytes);
  // The header shows which separator is in use. A title may stand above it.
  const auto lines = split(text, '\n');
  for (std::size_t line = 0; line < std::min<std::size_t>(lines.size(), 50); ++line) {
    for (const char separator : {',', ';', '\t', '|'}) {
      if (std::ranges::count(lines[line], '"') % 2 != 0) continue;
      const auto header = config::parse_csv(lines[line], separator);
      const auto columns = header.empty() ? std::nullopt : columns_in(header.front());
      if (!columns) continue;
      try {
        const auto start = static_cast<std::size_t>(lines[line].data() - text.data());
        auto rows = config::parse_csv(std::string(line, '\n') + text.substr(start), separator);
        return read_rows(rows, *columns, separator, topology);
      } catch (const BadInput& error) {
        throw BadInput("{}:{}", file, error.what());
      }
    }
  }
  throw BadInput("{}: no line names the columns time_s, at, clip, from_s and watched_s", file);
}

}  // namespace dmcast::planner::replay
