#include "planner/report/json.hpp"

#include <nlohmann/json.hpp>

#include "config/values.hpp"
#include "planner/report/text.hpp"

namespace dmcast::planner::report {
namespace {

/// A whole number prints without a fraction.
nlohmann::json json_number(double value) {
  const auto whole = static_cast<std::int64_t>(value);
  return static_cast<double>(whole) == value ? nlohmann::json(whole) : nlohmann::json(value);
}

nlohmann::json connection_json(const Network& network, const Connection& connection) {
  const Clip& clip = network.clips[connection.clip];
  nlohmann::json json{{"node", network.nodes[connection.node].name},
                      {"clip", clip.name},
                      {"start_s", json_number(to_seconds(connection.start))},
                      {"buffer_s", json_number(to_seconds(connection.buffer))}};
  if (connection.buffer > clip.length) json["held_s"] = json_number(to_seconds(clip.length));
  return json;
}

nlohmann::json all_but_connections(const Problem& problem, const Plan& plan) {
  nlohmann::json json{{"version", 1},
                      {"status", to_string(plan.status)},
                      {"objective", config::to_string(problem.objective)}};
  json["value"] = plan.found() ? json_number(plan.value) : nullptr;
  if (plan.lower_bound) json["lower_bound"] = json_number(*plan.lower_bound);
  if (!plan.reason.empty()) json["reason"] = plan.reason;
  if (plan.found())
    json["relays"] = peaks_to_json(problem.network, planned_peaks(problem.network, plan.connections));
  return json;
}

}  // namespace

nlohmann::json peaks_to_json(const Network& network, const std::vector<PlannedPeak>& peaks) {
  nlohmann::json relays = nlohmann::json::array();
  for (NodeId id = 1; id < peaks.size(); ++id) {
    const PlannedPeak& peak = peaks[id];
    nlohmann::json relay{{"node", network.nodes[id].name},
                         {"peak_streams", peak.streams},
                         {"peak_video_s", json_number(to_seconds(peak.video))}};
    if (peak.bytes) relay["peak_bytes"] = peak.bytes->count;
    if (peak.rate) relay["peak_bit_rate"] = peak.rate->per_second;
    relays.push_back(std::move(relay));
  }
  return relays;
}

nlohmann::json plan_to_json(const Problem& problem, const Plan& plan) {
  nlohmann::json json = all_but_connections(problem, plan);
  auto& connections = json["connections"] = nlohmann::json::array();
  for (const Connection& c : plan.connections) connections.push_back(connection_json(problem.network, c));
  return json;
}

std::string plan_to_json_text(const Problem& problem, const Plan& plan) {
  std::string text = all_but_connections(problem, plan).dump();
  text.pop_back();
  text += ",\n \"connections\":[";
  for (const Connection& c : plan.connections) {
    text += text.back() == '[' ? "\n  " : ",\n  ";
    text += connection_json(problem.network, c).dump();
  }
  return text + "]}\n";
}

}  // namespace dmcast::planner::report
