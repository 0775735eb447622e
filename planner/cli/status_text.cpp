#include "planner/cli/status_text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/base/log.hpp"
#include "common/base/table.hpp"
#include "common/base/units.hpp"
#include "config/values.hpp"

namespace dmcast::planner::cli {
namespace {

using nlohmann::json;
using Rows = std::vector<std::vector<std::string>>;

std::string link_limit_text(const json& link) {
  if (link.contains("limit_bit_rate")) return to_string(BitRate{link["limit_bit_rate"]});
  return link.contains("limit_streams") ? link["limit_streams"].dump() : "-";
}

std::string memory_limit_text(const json& memory) {
  if (memory.contains("limit_s")) return to_string(from_seconds(memory["limit_s"]));
  return memory.contains("limit_bytes") ? size_text(memory["limit_bytes"]) : "-";
}

void add_subtree(Rows& rows, const json& node, const std::multimap<std::string, const json*>& children,
                 std::size_t depth) {
  rows.push_back({std::string(2 * depth, ' ') + node.value("name", ""), node.value("state", ""),
                  log::printable(node.value("version", "-")), node.at("viewers").dump()});
  if (node.contains("link")) {
    const json& link = node["link"];
    const json& memory = node.at("memory");
    rows.back().insert(
        rows.back().end(),
        {fmt::format("{} of {}", link.value("streams", 0), link.value("planned_streams", 0)),
         link_limit_text(link),
         fmt::format("{} of {}", size_text(memory.at("bytes")), size_text(memory.at("planned_bytes"))),
         memory_limit_text(memory), link.at("repaired").dump(), link.at("lost").dump()});
  }
  const auto [first, end] = children.equal_range(node.value("name", ""));
  for (auto child = first; child != end; ++child) add_subtree(rows, *child->second, children, depth + 1);
}

/// For the relays that have something in their stores, or have saved something.
std::string stores_text(const json& status) {
  Rows rows{{"store", "whole clips", "in part", "disk", "fill", "link this month", "saved"}};
  for (const json& node : status.at("nodes")) {
    if (!node.contains("store") || !node["store"].value("has_room", false)) continue;
    const json& store = node["store"];
    const auto of = [&](const char* part, const char* whole) {
      return store.value(whole, std::int64_t{0}) > 0
                 ? size_text(store.at(part)) + " of " + size_text(store[whole])
                 : "";
    };
    const auto or_else = [](const std::string& text, const std::string& other) {
      return text.empty() ? other : text;
    };
    rows.push_back(
        {node.at("name"), store.at("whole_clips").dump(), store.at("partial_clips").dump(),
         or_else(of("disk_bytes", "disk_limit_bytes"), "-"), or_else(of("filled_bytes", "fill_bytes"), "-"),
         or_else(of("month_link_bytes", "monthly_data_bytes"), size_text(store.at("month_link_bytes"))),
         size_text(store.at("month_saved_bytes"))});
  }
  return rows.size() > 1 ? "\n" + format_table(rows) : "";
}

/// Of those that share a database.
std::string planners_text(const json& status) {
  Rows rows{{"planner", "state", "version", "API"}};
  for (const json& planner : status.value("planners", json::array()))
    rows.push_back({planner.at("host"), planner.at("role"), planner.at("version"), planner.at("api")});
  return rows.size() > 1 ? "\n" + format_table(rows) : "";
}

std::string refusals_text(const json& status) {
  const auto time_of = [](const json& item) { return config::parse_start(item.value("time", "")); };
  const config::Start since = std::get<WallTime>(time_of(status)) - 15min;
  Rows rows{{"last refused", "at", "clip", "why"}};
  for (const json& refusal : status.value("refusals", json::array())) {
    const std::vector<std::string> row{refusal.at("time"), refusal.at("at"), refusal.at("clip"),
                                       refusal.at("why")};
    const auto is_alike = [&](const auto& other) {
      return std::equal(row.begin() + 1, row.end(), other.begin() + 1);
    };
    if (time_of(refusal) > since && std::ranges::none_of(rows, is_alike)) rows.push_back(row);
  }
  return rows.size() > 1 ? "\n" + format_table(rows) : "";
}

std::string errors_text(const json& status) {
  std::string text;
  const auto add = [&](const std::string& subject, const std::string& error) {
    text += log::printable("! " + subject + ": " + error) + "\n";
  };
  if (status.contains("trouble"))
    add("the planner", status.value("trouble", "") + "; bookings, cancellations and reloads are refused");
  for (const json& warning : status.value("warnings", json::array())) add("the planner", warning);
  for (const json& node : status.at("nodes")) {
    if (node.contains("trouble")) add(node.at("name"), node["trouble"]);
    if (node.value("fed_by", "") != node.value("parent", ""))
      add(node.at("name"), "fed by " + node.value("fed_by", "") + " while its parent is down");
    for (const json& warning : node.at("warnings")) add(node.at("name"), warning);
  }
  for (const json& clip : status.at("clips")) {
    if (clip.contains("trouble")) add("clip " + clip.value("name", ""), clip["trouble"]);
  }
  for (const json& request : status.at("cut_off")) add("request " + request.get<std::string>(), "cut off");
  for (const json& awaited : status.at("waiting_for"))
    add("the run has not begun", "waiting for " + awaited.get<std::string>());
  return text;
}

}  // namespace

std::string size_text(const json& bytes) {
  return bytes.is_null() ? "?" : to_string(Bytes{bytes});
}

std::string nodes_text(const json& status) {
  std::multimap<std::string, const json*> children;
  for (const json& node : status.at("nodes")) {
    if (node.contains("parent")) children.emplace(node["parent"], &node);
  }
  Rows rows{{"node", "state", "version", "viewers", "streams of plan", "limit", "memory of plan", "limit",
             "repaired", "lost"}};
  add_subtree(rows, status.at("nodes").at(0), children, 0);
  return format_table(rows) + planners_text(status) + stores_text(status) + refusals_text(status) +
         errors_text(status);
}

std::string requests_text(const json& requests, std::size_t most, std::size_t total) {
  if (requests.empty()) return "";
  const std::size_t more = total - std::min({total, most, requests.size()});
  std::vector<const json*> order;
  for (const json& request : requests) order.push_back(&request);
  std::ranges::stable_sort(order, {}, [&](const json* request) {
    return std::pair(more > 0 && request->at("state") == "ended", request->value("start_s", 0.0));
  });
  Rows rows{{"request", "at", "clip", "start", "state"}};
  for (const json* request : order) {
    if (rows.size() > most) break;
    const std::string error = request->value("trouble", "");
    rows.push_back({request->at("id"), request->at("at"), request->at("clip"), request->value("start", ""),
                    request->value("state", "") + (error.empty() ? "" : ": " + error)});
  }
  return format_table(rows) + (more > 0 ? fmt::format("and {} more\n", more) : "");
}

}  // namespace dmcast::planner::cli
