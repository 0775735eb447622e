#include "planner/report/compare.hpp"

#include <nlohmann/json.hpp>

#include "common/base/error.hpp"
#include "common/base/table.hpp"
#include "planner/offline/anneal/candidate.hpp"
#include "planner/offline/baseline/batching.hpp"
#include "planner/offline/baseline/lru_cache.hpp"
#include "planner/offline/paper/tree_heuristic.hpp"
#include "planner/offline/solve.hpp"
#include "planner/report/json.hpp"
#include "planner/report/text.hpp"

namespace dmcast::planner::report {
namespace {

Method method_of(const Problem& problem, std::string name, const std::vector<Connection>& connections) {
  return {std::move(name), planned_peaks(problem.network, connections),
          offline::anneal::assess(problem, connections).valid()};
}

Method batching_method(const Problem& problem, const Method& rival) {
  std::vector<std::int64_t> streams;
  streams.reserve(rival.peaks.size());
  for (const PlannedPeak& peak : rival.peaks) streams.push_back(peak.streams);
  const offline::baseline::Batching batching = offline::baseline::batch_to_fit(problem, streams);
  Method method = method_of(problem, "batching", batching.connections);
  method.mean_wait = batching.mean_wait;
  method.longest_wait = batching.longest_wait;
  return method;
}

/// The model counts streams, so against a bit rate each is taken to have the mean rate of the rival's.
Method cache_method(const Problem& problem, const Method& rival, Duration segment) {
  std::vector<Duration> capacities;
  capacities.reserve(rival.peaks.size());
  for (const PlannedPeak& peak : rival.peaks) capacities.push_back(peak.video);
  const auto streams = offline::baseline::lru_peak_streams(problem, capacities, segment);
  Method method{.name = "lru-cache", .within_limits = rival.within_limits};
  for (NodeId id = 0; id < streams.size(); ++id) {
    const TreeNode& node = problem.network.nodes[id];
    const PlannedPeak& theirs = rival.peaks[id];
    method.peaks.push_back({streams[id], theirs.video, theirs.bytes});
    Amount cost = 1;
    if (limits_bit_rate(node) && theirs.rate && theirs.streams > 0)
      cost = theirs.rate->per_second / theirs.streams;
    if (streams[id] * cost > booked_link_limit(problem.network, node)) method.within_limits = false;
  }
  return method;
}

/// A row of the table: its heading, and a cell for each method that has a plan.
template <typename Cell>
std::vector<std::string> comparison_row(std::string heading, const Comparison& comparison, Cell cell) {
  std::vector<std::string> row{std::move(heading)};
  for (const Method& method : comparison.methods) row.push_back(method.peaks.empty() ? "-" : cell(method));
  return row;
}

std::string total_video(const Method& method) {
  Duration total{};
  for (const PlannedPeak& peak : method.peaks) total += peak.video;
  return dmcast::to_string(total);
}

}  // namespace

Comparison compare_methods(const Problem& problem, Duration time_limit) {
  Comparison comparison{.cache_segment = offline::baseline::lru_segment_for(problem),
                        .best = offline::solve(problem, {.time_limit = time_limit})};
  const bool traffic = problem.objective == Objective::traffic;
  const Method heuristic =
      method_of(problem, "tree-heuristic",
                offline::paper::tree_heuristic(problem, traffic ? offline::paper::chandelier_min_traffic
                                                                : offline::paper::chandelier_total_memory));
  const Method best =
      comparison.best.found() ? method_of(problem, "best", comparison.best.connections) : Method{"best"};
  const Method& rival = comparison.best.found() ? best : heuristic;
  comparison.methods = {method_of(problem, "unicast", unicast_connections(problem)),
                        batching_method(problem, rival),
                        cache_method(problem, rival, comparison.cache_segment), heuristic, best};
  return comparison;
}

std::string comparison_to_text(const Problem& problem, const Comparison& comparison) {
  const auto& nodes = problem.network.nodes;
  std::vector<std::vector<std::string>> rows{{""}};
  for (const Method& method : comparison.methods) rows[0].push_back(method.name);
  const auto add = [&](std::string heading, auto cell) {
    rows.push_back(comparison_row(std::move(heading), comparison, cell));
  };
  for (NodeId id = 1; id < nodes.size(); ++id) {
    add("peak streams into " + nodes[id].name,
        [&](const Method& m) { return std::to_string(m.peaks[id].streams); });
  }
  for (NodeId id = 1; id < nodes.size(); ++id) {
    add("memory at " + nodes[id].name, [&](const Method& m) { return dmcast::to_string(m.peaks[id].video); });
  }
  add("memory in all", total_video);
  const auto wait = [](Duration time) {
    return dmcast::to_string(time < 1min ? time : std::chrono::round<std::chrono::seconds>(time));
  };
  add("mean wait", [&](const Method& m) { return wait(m.mean_wait); });
  add("longest wait", [&](const Method& m) { return wait(m.longest_wait); });
  add("within the limits", [](const Method& m) { return m.within_limits ? "yes" : "no"; });
  return fmt::format(
      "{}\nBatching gets the streams of {}, and the cache its memory, in segments of {}.\n{}\n",
      format_table(rows), comparison.best.found() ? "best" : "the heuristic",
      dmcast::to_string(comparison.cache_segment), describe_result(problem, comparison.best));
}

std::string comparison_to_json(const Problem& problem, const Comparison& comparison) {
  nlohmann::json methods = nlohmann::json::array();
  for (const Method& method : comparison.methods) {
    methods.push_back({{"name", method.name},
                       {"within_limits", method.within_limits},
                       {"mean_wait_s", to_seconds(method.mean_wait)},
                       {"longest_wait_s", to_seconds(method.longest_wait)},
                       {"relays", peaks_to_json(problem.network, method.peaks)}});
  }
  const nlohmann::json json{{"version", 1},
                            {"status", to_string(comparison.best.status)},
                            {"cache_segment_s", to_seconds(comparison.cache_segment)},
                            {"methods", methods}};
  return json.dump() + "\n";
}

}  // namespace dmcast::planner::report
