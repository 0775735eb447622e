#include "planner/report/sweep.hpp"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <set>
#include <utility>

#include "common/base/error.hpp"
#include "common/base/table.hpp"
#include "config/values.hpp"
#include "planner/model/deadline.hpp"
#include "planner/model/usage.hpp"
#include "planner/report/text.hpp"

namespace dmcast::planner::report {
namespace {

constexpr int most_sweep_rows = 16;

/// Every bandwidth if there are few, or else a geometric series with the relay's present one added.
std::set<std::int64_t> bandwidths_to_try(const Problem& problem, NodeId relay) {
  std::set<Connection> distinct;
  for (const Connection& c : unicast_connections(problem)) {
    if (c.node == relay) distinct.insert(c);
  }
  std::vector<Connection> connections(distinct.begin(), distinct.end());
  const std::int64_t most = measure_usage(problem.network, connections)[relay].streams;
  const auto same_clip = [](const Connection& a, const Connection& b) { return a.clip == b.clip; };
  connections.erase(std::unique(connections.begin(), connections.end(), same_clip), connections.end());
  const std::int64_t least = measure_usage(problem.network, connections)[relay].streams;
  std::set<std::int64_t> bandwidths{least, most};
  std::int64_t last = least;
  for (int left = most_sweep_rows - 1; last < most; --left) {
    const double ratio = std::pow(static_cast<double>(most) / static_cast<double>(last), 1.0 / left);
    last = std::max<std::int64_t>(last + 1,
                                  most - last <= left ? 0 : std::llround(static_cast<double>(last) * ratio));
    bandwidths.insert(last);
  }
  const TreeNode& node = problem.network.nodes[relay];
  if (const Amount now = booked_link_limit(problem.network, node); !limits_bit_rate(node) && now < most) {
    bandwidths.insert(now);
  }
  return bandwidths;
}

}  // namespace

Sweep sweep_bandwidth(const Problem& problem, NodeId relay, offline::SolveOptions options) {
  const Deadline deadline(options.time_limit - std::exchange(options.already_spent, 0s));
  const auto bandwidths = bandwidths_to_try(problem, relay);
  Problem varied = problem;
  TreeNode& node = varied.network.nodes[relay];
  node.reserve.reset();
  node.memory.reset();
  options.advise = false;
  Sweep sweep{relay};
  for (const std::int64_t streams : bandwidths) {
    node.bandwidth = config::Streams{streams};
    options.time_limit = deadline.left() / static_cast<std::int64_t>(bandwidths.size() - sweep.rows.size());
    SweepRow& row = sweep.rows.emplace_back(SweepRow{streams, offline::solve(varied, options)});
    if (!row.plan.found()) continue;
    row.peak = planned_peaks(varied.network, row.plan.connections)[relay];
    options.hint = std::move(row.plan.connections);  // so that more bandwidth never gives a worse value
  }
  return sweep;
}

std::string sweep_to_text(const Problem& problem, const Sweep& sweep) {
  std::vector<std::vector<std::string>> rows{{"bandwidth", "peak rate",
                                              "memory at " + problem.network.nodes[sweep.relay].name,
                                              "in bytes", config::to_string(problem.objective), "status"}};
  for (const auto& [streams, plan, peak] : sweep.rows) {
    rows.push_back(
        {count_of(static_cast<std::size_t>(streams), "stream"),
         peak.rate ? dmcast::to_string(*peak.rate) : "-", plan.found() ? dmcast::to_string(peak.video) : "-",
         peak.bytes ? dmcast::to_string(*peak.bytes) : "-",
         plan.found() ? describe_value(problem.objective, plan.value) : "-", to_string(plan.status)});
  }
  return format_table(rows);
}

std::string sweep_to_json(const Problem& problem, const Sweep& sweep) {
  nlohmann::json rows = nlohmann::json::array();
  for (const auto& [streams, plan, peak] : sweep.rows) {
    nlohmann::json& row =
        rows.emplace_back(nlohmann::json{{"bandwidth", streams}, {"status", to_string(plan.status)}});
    if (!plan.found()) continue;
    row["value"] = plan.value;
    row["peak_video_s"] = to_seconds(peak.video);
    if (peak.bytes) row["peak_bytes"] = peak.bytes->count;
    if (peak.rate) row["peak_bit_rate"] = peak.rate->per_second;
  }
  const nlohmann::json json{{"version", 1},
                            {"node", problem.network.nodes[sweep.relay].name},
                            {"objective", config::to_string(problem.objective)},
                            {"rows", rows}};
  return json.dump() + "\n";
}

}  // namespace dmcast::planner::report
