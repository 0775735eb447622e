#include "server/describe/cues.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "common/base/text.hpp"

namespace dmcast::server::describe {
namespace {

/// WebVTT's hours then have two digits.
constexpr Duration latest_cue = 100h - 1ms;

/// "1:02:03,456" or "02:03.45", with any number of digits in the fraction.
std::optional<Duration> parse_cue_time(std::string_view text) {
  text = trim(text);
  const std::size_t point = std::ranges::count(text, ':') == 3 ? text.rfind(':') : text.find_first_of(",.");
  const std::vector<std::string_view> fields = split(text.substr(0, point), ':');
  if (fields.size() < 2 || fields.size() > 3) return std::nullopt;
  Duration time{};
  for (const std::string_view field : fields) {
    const auto number = parse_number<std::uint16_t>(trim(field));
    if (!number) return std::nullopt;
    time = 60 * time + std::chrono::seconds(*number);
  }
  if (point == std::string_view::npos) return time;
  std::string fraction(text.substr(point + 1));
  fraction.resize(3, '0');
  const auto milliseconds = parse_number<unsigned>(fraction);
  return milliseconds ? std::optional(time + std::chrono::milliseconds(*milliseconds)) : std::nullopt;
}

/// "START --> END", which a position may follow.
std::optional<Cue> parse_timing(std::string_view line) {
  const std::size_t arrow = line.find("-->");
  if (arrow == std::string_view::npos) return std::nullopt;
  const std::string_view rest = trim(line.substr(arrow + 3));
  const auto start = parse_cue_time(line.substr(0, arrow));
  const auto end = parse_cue_time(rest.substr(0, rest.find_first_of(" \t")));
  return start && end ? std::optional(Cue{*start, *end}) : std::nullopt;
}

/// In WebVTT an empty line ends a cue. SubRip files have stray ones, or none, so there the next cue does.
std::vector<Cue> parse_timed_blocks(const std::vector<std::string_view>& lines, bool is_webvtt) {
  std::vector<Cue> cues;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    auto cue = parse_timing(lines[i]);
    if (!cue) continue;
    std::string text;
    for (; i + 1 < lines.size() && !parse_timing(lines[i + 1]); ++i) {
      const std::string_view line = trim(lines[i + 1]);
      const bool is_next_number =
          parse_number<unsigned>(line) && i + 2 < lines.size() && parse_timing(lines[i + 2]);
      if (is_webvtt ? lines[i + 1].empty() : is_next_number) break;
      text.append(line) += '\n';
    }
    cue->text = cue_text_of_html(text);
    cues.push_back(std::move(*cue));
  }
  return cues;
}

std::vector<Cue> parse_ass_events(const std::vector<std::string_view>& lines) {
  std::vector<Cue> cues;
  std::string format = "layer,start,end,style,name,marginl,marginr,marginv,effect,text";
  bool in_events = false;
  for (const std::string_view line : lines) {
    if (line.starts_with('[')) in_events = to_lower(trim(line)) == "[events]";
    auto [kind, rest] = split_once(line, ':');
    if (in_events && kind == "Format") format = to_lower(rest.substr(0, 1000));
    if (kind != "Dialogue") continue;
    std::optional<Duration> start;
    std::optional<Duration> end;
    for (const std::string_view column : split(format, ',')) {
      if (trim(column) == "text") break;
      const auto [field, after] = split_once(rest, ',');
      if (trim(column) == "start") start = parse_cue_time(field);
      if (trim(column) == "end") end = parse_cue_time(field);
      rest = after;
    }
    if (start && end) cues.push_back({*start, *end, cue_text_of_ass(rest)});
  }
  return cues;
}

std::string webvtt_time(Duration time) {
  return fmt::format("{:02}:{:02}:{:02}.{:03}", time / 1h, time / 1min % 60, time / 1s % 60,
                     time / 1ms % 1000);
}

}  // namespace

std::vector<Cue> parse_subtitles(std::string_view text) {
  const std::vector<std::string_view> lines = split(text, '\n');
  const bool is_ass =
      std::ranges::any_of(lines, [](std::string_view line) { return to_lower(trim(line)) == "[events]"; });
  return is_ass ? parse_ass_events(lines) : parse_timed_blocks(lines, trim(text).starts_with("WEBVTT"));
}

std::string to_webvtt(std::vector<Cue> cues) {
  for (Cue& cue : cues) {
    for (Duration* time : {&cue.start, &cue.end})
      *time = std::chrono::round<std::chrono::milliseconds>(std::clamp<Duration>(*time, 0s, latest_cue));
  }
  std::erase_if(cues, [](const Cue& cue) { return cue.text.empty() || cue.end <= cue.start; });
  std::ranges::stable_sort(cues, {}, &Cue::start);
  cues.erase(std::unique(cues.begin(), cues.end()), cues.end());  // ASS draws an outline as a second layer
  std::string text = cues.empty() ? "" : "WEBVTT\n";
  for (const Cue& cue : cues)
    text += fmt::format("\n{} --> {}\n{}\n", webvtt_time(cue.start), webvtt_time(cue.end), cue.text);
  return text;
}

}  // namespace dmcast::server::describe
