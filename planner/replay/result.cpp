#include "planner/replay/result.hpp"

#include <cmath>
#include <numeric>

#include "common/base/table.hpp"
#include "common/protocol/json_fields.hpp"
#include "planner/report/svg.hpp"

namespace dmcast::planner::replay {
namespace {

std::size_t hours_in(const Result& result) {
  std::size_t hours = 1;
  for (const LinkResult& link : result.links)
    hours = std::max({hours, link.carried.hours(), link.watched.hours()});
  return hours;
}

std::string hours_text(std::int64_t seconds) {
  return seconds < 36'000 ? to_string(Duration(1s * seconds)) : fmt::format("{}h", (seconds + 1800) / 3600);
}

std::string saving_text(const LinkResult& link) {
  const auto watched = static_cast<double>(link.watched.total_seconds());
  return watched > 0
             ? fmt::format("{}%", std::lround(100 * (1 - static_cast<double>(link.carried.total_seconds()) /
                                                             watched)))
             : "-";
}

constexpr int chart_left = 70;
constexpr int chart_width = 880;
constexpr int chart_height = 140;

/// An area under the steps of `seconds`, in streams, whose top stands for `most`.
std::string area(const std::vector<std::int64_t>& seconds, std::int64_t most, std::string_view colour) {
  std::string points = fmt::format("{},{}", chart_left, chart_height);
  const double step = chart_width / static_cast<double>(seconds.size());
  for (std::size_t hour = 0; hour < seconds.size(); ++hour) {
    const double x = chart_left + step * static_cast<double>(hour);
    const double y = chart_height * (1 - static_cast<double>(seconds[hour]) / static_cast<double>(most));
    points += fmt::format(" {:.1f},{:.1f} {:.1f},{:.1f}", x, y, x + step, y);
  }
  return fmt::format("<polygon points='{} {},{}' fill='{}'/>\n", points, chart_left + chart_width,
                     chart_height, colour);
}

std::string chart(const LinkResult& link, std::size_t hours) {
  const auto watched = link.watched.seconds(hours);
  const auto carried = link.carried.seconds(hours);
  const std::int64_t streams =
      std::max({std::ranges::max(watched), std::ranges::max(carried), std::int64_t{1}}) / 3600 + 1;
  std::string svg = fmt::format("<text x='{}' y='-10' font-weight='bold'>The link into {}: {} saved</text>\n",
                                chart_left, report::xml_text(link.to), saving_text(link));
  svg += area(watched, streams * 3600, "#c9d6df") + area(carried, streams * 3600, "#0072b2");
  svg +=
      fmt::format("<g text-anchor='end'><text x='{0}' y='10'>{1}</text><text x='{0}' y='{2}'>0</text></g>\n",
                  chart_left - 8, streams, chart_height);
  const std::size_t step = hours <= 24 ? (hours + 7) / 8 : 6 * ((hours + 47) / 48);
  for (std::size_t hour = 0; hour <= hours; hour += step)
    svg += fmt::format("<text x='{}' y='{}' text-anchor='middle'>{}h</text>\n",
                       chart_left + chart_width * hour / hours, chart_height + 16, hour);
  return svg;
}

}  // namespace

void HourlyVideo::add(Duration from, Duration until, Duration video) {
  from = std::max<Duration>(from, 0s);
  until = std::max(until, from + 1us);
  hours_.resize(std::max(hours_.size(), static_cast<std::size_t>((until - 1us) / 1h + 1)));
  for (Duration time = from; time < until;) {
    const Duration next = std::min<Duration>(until, 1h * (time / 1h + 1));
    hours_[static_cast<std::size_t>(time / 1h)] +=
        from_seconds(to_seconds(video) * to_seconds(next - time) / to_seconds(until - from));
    time = next;
  }
}

std::vector<std::int64_t> HourlyVideo::seconds(std::size_t hours) const {
  std::vector<std::int64_t> all;
  all.reserve(hours);
  for (const Duration video : hours_) all.push_back((video + 500ms) / 1s);
  all.resize(hours);
  return all;
}

std::int64_t HourlyVideo::total_seconds() const {
  const auto all = seconds(hours());
  return std::reduce(all.begin(), all.end());
}

std::string to_json_text(const Result& result) {
  nlohmann::json links = nlohmann::json::array();
  for (const LinkResult& link : result.links) {
    links.push_back({{"to", link.to},
                     {"video_s", link.carried.total_seconds()},
                     {"watched_s", link.watched.total_seconds()},
                     {"bytes", link.bytes},
                     {"peak_streams", link.peak_streams},
                     {"hourly_video_s", link.carried.seconds(hours_in(result))}});
  }
  return protocol::json_text(
             {{"version", 1}, {"viewings", result.viewings}, {"refused", result.refused}, {"links", links}}) +
         "\n";
}

std::string to_text(const Result& result) {
  std::vector<std::vector<std::string>> rows{
      {"link into", "watched", "carried", "size", "saved", "peak streams"}};
  for (const LinkResult& link : result.links) {
    rows.push_back({link.to, hours_text(link.watched.total_seconds()),
                    hours_text(link.carried.total_seconds()), to_string(link.bytes), saving_text(link),
                    std::to_string(link.peak_streams)});
  }
  return format_table(rows) +
         fmt::format("\n{} of {} viewings were refused{}\n", result.refused, result.viewings,
                     result.refused > 0 ? "; the first, on " + result.first_refusal : ".");
}

std::string to_svg(const Result& result) {
  constexpr std::size_t most_charts = 12;
  constexpr std::size_t spacing = chart_height + 70;
  std::vector<const LinkResult*> links;
  links.reserve(result.links.size());
  for (const LinkResult& link : result.links) links.push_back(&link);
  std::ranges::stable_sort(links, {}, [](const LinkResult* link) { return -link->carried.total_seconds(); });
  links.resize(std::min(links.size(), most_charts));

  std::string svg = fmt::format(
      "<svg xmlns='http://www.w3.org/2000/svg' width='980' height='{}' font-family='sans-serif' "
      "font-size='13'>\n"
      "<rect width='100%' height='100%' fill='white'/>\n"
      "<text x='{}' y='24'>Streams, on average in each hour: <tspan fill='#6b7f8c'>watched</tspan> and "
      "<tspan fill='#0072b2'>carried over the link</tspan></text>\n",
      40 + spacing * links.size(), chart_left);
  for (std::size_t i = 0; i < links.size(); ++i)
    svg += fmt::format("<g transform='translate(0 {})'>\n{}</g>\n", 70 + spacing * i,
                       chart(*links[i], hours_in(result)));
  return svg + "</svg>\n";
}

}  // namespace dmcast::planner::replay
