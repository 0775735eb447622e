#include "server/describe/titles.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <span>

#include "common/base/text.hpp"

namespace dmcast::server::describe {
namespace {

using Words = std::vector<std::string>;

/// Dots and underscores stand for spaces in a name that has none. What is in square brackets or braces is
/// for programs, unless it is a year.
Words words_of(std::string_view name) {
  const bool spaced = name.find(' ') != std::string_view::npos;
  Words words(1);
  for (std::size_t i = 0; i < name.size(); ++i) {
    const char c = name[i];
    const std::size_t close =
        c == '[' || c == '{' ? name.find(c == '[' ? ']' : '}', i) : std::string_view::npos;
    if (close != std::string_view::npos) {
      const std::string_view inner = name.substr(i + 1, close - i - 1);
      if (inner.size() == 4 && parse_number<unsigned>(inner)) words.push_back(fmt::format("({})", inner));
      words.emplace_back();
      i = close;
    } else if (c == ' ' || c == '_' || (c == '.' && !spaced)) {
      words.emplace_back();
    } else {
      if (c == '(' && !words.back().empty()) words.emplace_back();
      words.back() += c;
    }
  }
  std::erase(words, "");
  return words;
}

/// Such a word begins what a file's maker says of its quality.
bool is_technical(const std::string& word) {
  static constexpr std::string_view known =
      " 480p 576p 720p 1080i 1080p 2160p bdrip bluray brrip dvdrip h264 h265 hdrip hdtv hevc remux webdl "
      "webrip "
      "x264 x265 xvid ";
  const std::string lower = to_lower(word.substr(word.starts_with('(') ? 1 : 0));
  const std::string first = lower.substr(0, lower.find_first_of("-)"));
  return lower.starts_with("web-dl") || known.find(" " + first + " ") != std::string_view::npos;
}

int year_of(std::string_view word, bool in_brackets) {
  if (in_brackets && (word.size() != 6 || word.front() != '(' || word.back() != ')')) return 0;
  const int year = parse_number<int>(in_brackets ? word.substr(1, 4) : word).value_or(0);
  return year >= 1888 && year <= (in_brackets ? 2100 : 2040) ? year : 0;
}

struct Titled {
  std::string title;
  int year = 0;
};

std::string joined(std::span<const std::string> words) {
  while (!words.empty() && words.front() == "-") words = words.subspan(1);
  while (!words.empty() && words.back() == "-") words = words.first(words.size() - 1);
  return join({words.begin(), words.end()}, " ");
}

std::span<const std::string> before_technical(std::span<const std::string> words) {
  return {words.begin(), std::ranges::find_if(words, is_technical)};
}

Titled title_and_year(std::span<const std::string> all) {
  const std::span<const std::string> words = before_technical(all);
  for (std::size_t i = words.size(); i-- > 1;) {
    const int year = year_of(words[i], true);
    if (year == 0) continue;
    const std::string edition = joined(words.subspan(i + 1));
    return {joined(words.first(i)) +
                (edition.empty()            ? ""
                 : edition.starts_with('(') ? " "
                                            : " - ") +
                edition,
            year};
  }
  // A bare number is a year only at the end, or in a name that goes on to the file's quality.
  for (std::size_t i = words.size(); i-- > 1 && (i + 1 == words.size() || words.size() < all.size());) {
    if (const int year = year_of(words[i], false); year != 0) return {joined(words.first(i)), year};
  }
  return {joined(words)};
}

/// Takes up to `most` digits from the front, unless there are more.
std::optional<int> take_number(std::string_view& text, std::size_t most) {
  const std::size_t count = std::min(text.find_first_not_of("0123456789"), text.size());
  const auto number = count <= most ? parse_number<int>(text.substr(0, count)) : std::nullopt;
  text.remove_prefix(count);
  return number;
}

struct Episode {
  int season = 0;
  int number = 0;
  std::size_t from = 0;  ///< Where its mark begins in the name, and where it ends.
  std::size_t to = 0;
};

/// Finds "S01E03", "s1.e3", "S01E03E04" or "1x03".
std::optional<Episode> find_episode(std::string_view name) {
  const std::string lower = to_lower(name);
  const auto is_alphanumeric = [](char c) { return (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9'); };
  for (std::size_t from = 0; from < lower.size(); ++from) {
    if (from > 0 && is_alphanumeric(lower[from - 1])) continue;
    std::string_view rest = std::string_view(lower).substr(from);
    const auto take = [&](std::string_view front) {
      const bool found = rest.starts_with(front);
      if (found) rest.remove_prefix(front.size());
      return found;
    };
    const bool lettered = take("s");
    const auto season = take_number(rest, lettered ? 4 : 2);
    if (!season ||
        !(lettered ? take("e") || take(".e") || take(" e") || take("_e") || take("-e") : take("x")))
      continue;
    const std::size_t before = rest.size();
    const auto number = take_number(rest, lettered ? 4 : 2);
    if (!number || (!lettered && before - rest.size() < 2)) continue;
    std::size_t to = lower.size() - rest.size();
    while ((take("e") || take("-e")) && take_number(rest, 4)) to = lower.size() - rest.size();
    return Episode{*season, *number, from, to};
  }
  return std::nullopt;
}

/// In a season's folder, "03 Title", "E03" and "Episode 3" will do.
std::optional<Episode> find_bare_episode(std::string_view name, int season) {
  const std::string lower = to_lower(name);
  std::string_view rest = lower;
  for (const std::string_view front : {"episode", "ep", "e", " ", ".", "_"}) {
    if (rest.starts_with(front)) rest.remove_prefix(front.size());
  }
  const auto number = take_number(rest, 3);
  if (!number || (!rest.empty() && rest.find_first_of(" ._-") != 0)) return std::nullopt;
  return Episode{season, *number, 0, lower.size() - rest.size()};
}

void describe_episode(std::string_view file, const Episode& episode, std::string_view series_folder,
                      bool in_season_folder, protocol::ClipDetails& details) {
  const auto without_dashes = [](std::string_view text) {
    text = text.substr(std::min(text.find_first_not_of(" ._-"), text.size()));
    return text.substr(0, text.find_last_not_of(" ._-") + 1);
  };
  const Titled of_file = title_and_year(words_of(without_dashes(file.substr(0, episode.from))));
  const Titled of_folder = title_and_year(words_of(series_folder));
  const bool by_folder = of_file.title.empty() || (in_season_folder && !of_folder.title.empty()) ||
                         to_lower(of_file.title) == to_lower(of_folder.title);
  details.series = by_folder ? of_folder.title : of_file.title;
  details.year = by_folder && of_folder.year != 0 ? of_folder.year : of_file.year;
  details.season = episode.season;
  details.episode = episode.number;
  details.title = joined(before_technical(words_of(without_dashes(file.substr(episode.to)))));
  if (details.title.empty()) details.title = fmt::format("Episode {}", episode.number);
}

}  // namespace

std::optional<int> season_of_folder(std::string_view name) {
  const std::string lower = to_lower(name);
  if (lower == "specials") return 0;
  for (const std::string_view word : {"season", "series", "staffel", "saison", "temporada", "s"}) {
    if (!lower.starts_with(word)) continue;
    std::string_view rest = std::string_view(lower).substr(word.size());
    if (rest.find_first_of(" ._") == 0) rest.remove_prefix(1);
    if (const auto number = take_number(rest, 4); number && rest.empty()) return number;
  }
  return std::nullopt;
}

void describe_name(std::string_view name, protocol::ClipDetails& details) {
  const std::vector<std::string_view> parts = split(name, '/');
  const auto above = [&](std::size_t levels) {
    return levels < parts.size() ? parts[parts.size() - 1 - levels] : "";
  };
  const std::string_view file = above(0);
  if (parts.size() > 1) details.group = parts.front();

  const std::optional<int> season = season_of_folder(above(1));
  std::optional<Episode> episode = find_episode(file);
  if (!episode && season) episode = find_bare_episode(file, *season);
  if (episode) return describe_episode(file, *episode, above(season ? 2 : 1), season.has_value(), details);

  const Titled own = title_and_year(words_of(file));
  const Titled folder = title_and_year(words_of(above(1)));
  details.title = own.title.empty() ? std::string(file) : own.title;
  details.year = own.year;
  const std::string lower = to_lower(own.title);
  if (folder.year != 0 && own.year == 0 &&
      (lower == to_lower(folder.title) || lower == "movie" || lower == "film" || lower == "video")) {
    details.title = folder.title;
    details.year = folder.year;
  }
}

}  // namespace dmcast::server::describe
