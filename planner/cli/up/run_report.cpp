#include "planner/cli/up/run_report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/base/files.hpp"
#include "common/base/table.hpp"
#include "config/values.hpp"
#include "planner/cli/status_text.hpp"

namespace dmcast::planner::cli::up {
namespace {

using nlohmann::json;

void add_received(json& entry, const json& request, const json& received) {
  entry["measured_at"] = "receiver";
  for (const char* key : {"whole", "packets", "lost", "repaired", "digest_matches", "trouble"}) {
    if (received.contains(key)) entry[key] = received[key];
  }
  // By this machine's wall clock, and so not by anything that the relay told the client.
  if (received.contains("first_packet_unix_s") && !request.contains("delay_s")) {
    const auto booked = std::get<WallTime>(config::parse_start(request.value("start", "")));
    entry["start_error_s"] =
        to_seconds(from_seconds(received["first_packet_unix_s"]) - booked.time_since_epoch());
  }
}

void add_sent(json& entry, const json& request, const json& status) {
  const json& sent = request["sent"];
  entry["measured_at"] = "sender";
  entry["start_error_s"] = sent["start_error_s"];
  if (sent.contains("whole")) {
    entry.update({{"whole", sent["whole"]}, {"packets", sent["packets"]}, {"lost", sent["skipped"]}});
  } else if (request.contains("delay_s")) {
    // A live push never ends, so all there is to go by is whether its node has skipped anything at all.
    const auto& nodes = status.at("nodes");
    const auto node =
        std::ranges::find_if(nodes, [&](const json& one) { return one.at("name") == request.at("at"); });
    entry["whole"] = node != nodes.end() && node->at("state") == "up" && node->at("skipped") == 0;
  }
  if (sent.contains("unsent")) {
    entry.update({{"whole", false},
                  {"trouble", fmt::format("{} datagrams could not be sent: {}", sent["unsent"].dump(),
                                          sent.value("unsent_because", ""))}});
  }
}

/// Why the request's clip cannot be played at all. Empty if it can.
std::string clip_error(const json& request, const json& status) {
  for (const json& clip : status.at("clips")) {
    if (clip.at("name") == request.at("clip") && clip.at("playable") == false)
      return clip.value("trouble", "");
  }
  return "";
}

std::string outcome_text(const json& request) {
  if (request.value("whole", false))
    return request.value("digest_matches", json()) == true ? "whole, digest matches" : "whole";
  return "NOT WHOLE: " + request.value("trouble", request.at("lost") > 0 ? "packets were lost"
                                                                         : "it was not served to its end");
}

}  // namespace

json request_report(const json& request, const std::filesystem::path& client_report, const json& status) {
  json entry{{"id", request.at("id")},
             {"at", request.at("at")},
             {"clip", request.at("clip")},
             {"planned_start_s", request.value("start_s", json())},
             {"start_error_s", nullptr},
             {"lost", nullptr},
             {"whole", false}};
  if (std::filesystem::exists(client_report)) {
    add_received(entry, request, json::parse(read_file(client_report)));
  } else if (request.contains("sent")) {
    add_sent(entry, request, status);
  }
  if (request.contains("trouble") && entry["whole"] == false) entry["trouble"] = request["trouble"];
  if (const std::string cause = clip_error(request, status); !cause.empty() && entry["whole"] == false)
    entry["trouble"] = cause;
  return entry;
}

json run_report(const json& requests, const json& status) {
  json report{{"version", 1},
              {"whole", std::ranges::all_of(requests,
                                            [](const json& request) { return request.at("whole") == true; })},
              {"requests", requests},
              {"links", json::array()},
              {"relays", json::array()}};
  for (const json& node : status.at("nodes")) {
    if (!node.contains("link")) continue;
    const json& link = node["link"];
    const json& memory = node.at("memory");
    report["links"].push_back({{"from", node.at("parent")},
                               {"to", node.at("name")},
                               {"streams", link.at("peak_streams")},
                               {"planned_streams", link.at("planned_peak_streams")},
                               {"bytes", link.at("bytes")},
                               {"planned_bytes", link.at("planned_bytes")},
                               {"repaired", link.at("repaired")},
                               {"lost", link.at("lost")},
                               {"kernel_drops", link.at("kernel_drops")}});
    report["relays"].push_back({{"node", node.at("name")},
                                {"peak_bytes", memory.at("peak_bytes")},
                                {"planned_bytes", memory.at("planned_peak_bytes")},
                                {"planned_buffer_s", memory.at("planned_peak_s")}});
  }
  return report;
}

std::string report_text(const json& report) {
  std::vector<std::vector<std::string>> relays{
      {"relay", "streams", "planned", "link bytes", "planned", "peak memory", "planned", "buffer"}};
  for (std::size_t i = 0; i < report.at("links").size(); ++i) {
    const json& link = report["links"][i];
    const json& relay = report.at("relays").at(i);
    relays.push_back({link.at("to"), link.at("streams").dump(), link.at("planned_streams").dump(),
                      size_text(link.at("bytes")),
                      link.at("planned_bytes") > 0 ? size_text(link["planned_bytes"]) : "-",
                      size_text(relay.at("peak_bytes")), size_text(relay.at("planned_bytes")),
                      to_string(from_seconds(relay.at("planned_buffer_s")))});
  }
  std::vector<std::vector<std::string>> requests{{"request", "at", "start", "start error", "lost", "result"}};
  for (const json& request : report.at("requests")) {
    const json& start = request.at("planned_start_s");
    const json& error = request.at("start_error_s");
    requests.push_back({request.at("id"), request.at("at"),
                        start.is_null() ? "-" : to_string(from_seconds(start)),
                        error.is_null() ? "-" : fmt::format("{:+.1f}ms", error.get<double>() * 1000),
                        request.at("lost").is_null() ? "-" : request["lost"].dump(), outcome_text(request)});
  }
  return (relays.size() > 1 ? format_table(relays) + "\n" : "") +
         (requests.size() > 1 ? format_table(requests) : "");
}

}  // namespace dmcast::planner::cli::up
