#include "planner/report/svg.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <map>

#include "common/base/error.hpp"
#include "common/base/log.hpp"
#include "planner/report/peaks.hpp"
#include "planner/report/text.hpp"

namespace dmcast::planner::report {
namespace {

constexpr int page_width = 980;
constexpr int axis_left = 350;
constexpr int axis_right = page_width - 30;
constexpr int top_margin = 84;
constexpr int row_height = 18;
constexpr int tallest_page = 20'000;

/// Okabe and Ito's colours, which people with colour blindness can tell apart.
constexpr std::array<std::string_view, 6> clip_colours{"#0072b2", "#d55e00", "#009e73",
                                                       "#cc79a7", "#e69f00", "#56b4e9"};

Duration tick_step(Duration span) {
  for (const Duration step : std::initializer_list<Duration>{100ms, 500ms, 1s, 2s, 5s, 10s, 30s, 1min, 2min,
                                                             5min, 10min, 30min, 1h, 2h, 3h, 6h, 12h}) {
    if (span <= 10 * step) return step;
  }
  return (span / 240h + 1) * 24h;
}

/// The bytes of the first character; 0 unless it is well-formed UTF-8, and one that XML allows.
std::size_t xml_character_size(std::string_view text) {
  constexpr std::array<char32_t, 5> least_by_size{0, 0, 0x80, 0x800, 0x10000};
  const auto first = static_cast<unsigned char>(text.front());
  const auto size = static_cast<std::size_t>(std::countl_one(first));
  if (size == 0) return 1;
  if (size == 1 || size > 4 || size > text.size()) return 0;
  char32_t code = first & (0x7fU >> size);
  for (const char next : text.substr(1, size - 1)) {
    if ((next & 0xc0) != 0x80) return 0;
    code = code << 6 | (static_cast<unsigned char>(next) & 0x3fU);
  }
  const bool allowed =
      code < 0xd800 || (code >= 0xe000 && code < 0xfffe) || (code > 0xffff && code < 0x110000);
  return allowed && code >= least_by_size.at(size) ? size : 0;
}

class Drawing {
 public:
  Drawing(const Problem& problem, const Plan& plan)
      : network_(problem.network),
        peaks_(planned_peaks(network_, plan.connections)),
        rows_(network_.nodes.size()) {
    for (const Connection& c : plan.connections) {
      rows_[c.node][c.clip].connections.push_back(c);
      first_ = std::min(first_, c.start);
      last_ = std::max(last_, c.start + c.buffer);
    }
    for (const Request& request : problem.requests) {
      if (request.at != server_node) rows_[request.at][request.clip].requests.push_back(request.start);
    }
    first_ = std::min(first_, last_);
    const Duration step = tick_step(last_ - first_);
    first_ -= (first_ % step + step) % step;
    last_ = std::max(last_, first_ + step);
    draw_subtree(server_node, 0, 0);
  }

  std::string page(const std::string& title) const {
    std::string svg = fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}" )"
        R"(font-family="sans-serif" font-size="12" fill="#222">)"
        "\n<title>{2}</title>\n"
        R"(<rect width="{0}" height="{1}" fill="#fff"/>)"
        "\n"
        R"(<text x="16" y="26" font-size="15" font-weight="bold">{2}</text>)"
        "\n",
        page_width, y_ + 24, xml_text(title));
    svg +=
        R"(<g fill="#555"><path d="M17 40l9 6l-9 6z"/><text x="31" y="50">a connection starts</text>)"
        R"(<rect x="170" y="40" width="30" height="12" opacity=".35"/><text x="206" y="50">its buffer</text>)"
        R"(<circle cx="290" cy="46" r="2.5" fill="#222"/><text x="299" y="50">a request</text></g>)"
        "\n";
    svg += bands_ + axis() + marks_;
    if (omitted_ > 0)
      svg +=
          fmt::format("<text x=\"16\" y=\"{}\">and {} more</text>\n", y_ + 14, count_of(omitted_, "relay"));
    return svg + "</svg>\n";
  }

 private:
  struct Row {
    std::vector<Connection> connections;
    std::vector<Duration> requests;
  };

  double x_of(Duration time) const {
    return axis_left + (axis_right - axis_left) * to_seconds(time - first_) / to_seconds(last_ - first_);
  }

  std::string axis() const {
    std::string svg;
    for (Duration time = first_; time <= last_; time += tick_step(last_ - first_)) {
      svg += fmt::format(R"(<path d="M{0:.1f} {1}V{2}" stroke="#ddd"/>)"
                         R"(<text x="{0:.1f}" y="{3}" text-anchor="middle" fill="#555">{4}</text>)"
                         "\n",
                         x_of(time), top_margin + 6, y_, top_margin, dmcast::to_string(time));
    }
    return svg;
  }

  void draw_subtree(NodeId id, int depth, int parent_y) {
    const int dot_y = y_ + (id == server_node ? -4 : 13);
    if (y_ > tallest_page) {
      ++omitted_;
    } else {
      draw_name(id, depth, dot_y, parent_y);
      draw_rows(id);
    }
    for (const NodeId child : network_.nodes[id].children) draw_subtree(child, depth + 1, dot_y);
  }

  void draw_name(NodeId id, int depth, int y, int parent_y) {
    const int x = 20 + 14 * std::min(depth, 6);
    if (id != server_node) {
      marks_ +=
          fmt::format(R"(<path d="M{} {}V{}H{}" fill="none" stroke="#888"/>)", x - 14, parent_y + 4, y, x);
    }
    marks_ +=
        fmt::format(R"(<circle cx="{}" cy="{}" r="4"/><text x="{}" y="{}" font-weight="bold">{}</text>)", x,
                    y, x + 9, y + 4, xml_text(network_.nodes[id].name, 20));
    if (id != server_node) {
      marks_ += fmt::format(R"(<text x="{}" y="{}" font-size="11" fill="#555">{}, {}</text>)", x + 9, y + 19,
                            count_of(static_cast<std::size_t>(peaks_[id].streams), "stream"),
                            dmcast::to_string(peaks_[id].video));
    }
    marks_ += '\n';
  }

  void draw_rows(NodeId id) {
    const int height =
        id == server_node ? 8 : row_height * std::max(static_cast<int>(rows_[id].size()), 2) + 8;
    if (bands_drawn_++ % 2 == 1) {
      bands_ += fmt::format("<rect y=\"{}\" width=\"{}\" height=\"{}\" fill=\"#f4f4f4\"/>\n", y_, page_width,
                            height);
    }
    int y = y_ + 13;
    for (const auto& [clip, row] : rows_[id]) {
      draw_row(clip, row, y);
      y += row_height;
    }
    y_ += height;
  }

  void draw_row(ClipId clip, const Row& row, int y) {
    marks_ += fmt::format(R"(<g fill="{}"><text x="{}" y="{}" text-anchor="end">{}</text>)",
                          clip_colours[clip % clip_colours.size()], axis_left - 12, y + 4,
                          xml_text(network_.clips[clip].name, 14));
    for (const Connection& c : row.connections) {
      const double x = x_of(c.start);
      marks_ +=
          fmt::format(R"(<g><title>{} at {}, buffer {}</title>)"
                      R"(<rect x="{:.1f}" y="{}" width="{:.1f}" height="12" opacity=".35"/>)"
                      R"(<path d="M{:.1f} {}l9 6l-9 6z"/></g>)",
                      xml_text(network_.clips[clip].name), dmcast::to_string(c.start),
                      dmcast::to_string(c.buffer), x, y - 6, x_of(c.start + c.buffer) - x, x - 9, y - 6);
    }
    for (const Duration start : row.requests) {
      marks_ += fmt::format(R"(<circle cx="{:.1f}" cy="{}" r="2.5" fill="#222"/>)", x_of(start), y);
    }
    marks_ += "</g>\n";
  }

  const Network& network_;
  std::vector<PlannedPeak> peaks_;
  std::vector<std::map<ClipId, Row>> rows_;
  Duration first_ = forever;
  Duration last_{};
  int y_ = top_margin;
  int bands_drawn_ = 0;
  std::size_t omitted_ = 0;
  std::string bands_;
  std::string marks_;
};

}  // namespace

std::string xml_text(std::string_view text, std::size_t most) {
  std::string xml;
  std::size_t characters = 0;
  const std::string printable = log::printable(text);
  for (std::string_view rest = printable; !rest.empty();) {
    if (++characters > most) return xml + "…";
    const std::size_t size = xml_character_size(rest);
    switch (rest.front()) {
      case '<': xml += "&lt;"; break;
      case '>': xml += "&gt;"; break;
      case '&': xml += "&amp;"; break;
      default: xml += size > 0 ? rest.substr(0, size) : "\uFFFD";
    }
    rest.remove_prefix(1);
    for (std::size_t i = 1; i < (size > 0 ? size : 4) && !rest.empty() && (rest.front() & 0xc0) == 0x80; ++i)
      rest.remove_prefix(1);
  }
  return xml;
}

std::string plan_to_svg(const Problem& problem, const Plan& plan) {
  return Drawing(problem, plan).page(describe_result(problem, plan));
}

}  // namespace dmcast::planner::report
