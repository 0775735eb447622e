// Sets on-line admission, with nothing booked, against an LRU segment cache of the same memory, on one relay
// whose link refuses nobody. Exits 1 if the target is missed.

#include "bench/planner/workload/workload.hpp"
#include "common/base/program.hpp"
#include "common/base/table.hpp"
#include "planner/offline/baseline/lru_cache.hpp"
#include "planner/online/admission.hpp"

namespace dmcast::bench {
namespace {

constexpr double highest_ratio = 0.85;
constexpr planner::NodeId relay = 1;

/// Patches count as streams like any other.
std::int64_t peak_streams_on_line(const planner::Problem& problem) {
  planner::online::FlowTable flows{planner::online::Tree(problem.network)};
  std::int64_t peak = 0;
  for (const planner::Request& request : problem.requests) {
    const ClusterTime now(request.start);
    tick(flows, now);
    if (!std::holds_alternative<planner::online::FlowId>(admit(flows, {relay, request.clip, now}, now))) {
      throw Failure("a viewer was refused on a link without a limit");
    }
    flows.take_changes();
    peak = std::max(peak, planned_load(flows, relay, now, never).streams);
  }
  return peak;
}

ExitStatus run_benchmark() {
  std::vector<std::vector<std::string>> rows{
      {"Zipf exponent", "arrivals an hour", "memory", "LRU cache", "on line", "ratio"}};
  bool met = true;
  for (const auto& [exponent, arrivals] : {std::pair{0.8, 200}, {0.8, 1000}, {1.0, 200}, {1.0, 1000}}) {
    const Workload workload{.zipf_exponent = exponent, .arrivals_an_hour = static_cast<double>(arrivals)};
    planner::Problem problem = one_relay_problem(workload);
    for (const int percent : {5, 20}) {
      const Duration memory = workload.clip_length * static_cast<int>(workload.clips) * percent / 100;
      // The cache gets whichever length of segment suits it better.
      const std::int64_t cached =
          std::min(planner::offline::baseline::lru_peak_streams(problem, {0s, memory}, 10s)[relay],
                   planner::offline::baseline::lru_peak_streams(problem, {0s, memory}, 2s)[relay]);
      problem.network.nodes[relay].memory = memory;
      const std::int64_t on_line = peak_streams_on_line(problem);
      const double ratio = static_cast<double>(on_line) / static_cast<double>(cached);
      rows.push_back({fmt::format("{:.1f}", exponent), std::to_string(arrivals), fmt::format("{}%", percent),
                      std::to_string(cached), std::to_string(on_line), fmt::format("{:.2f}", ratio)});
      met = met && ratio <= highest_ratio;
    }
  }
  fmt::print("{}", format_table(rows));
  return met ? ExitStatus::done : ExitStatus::failed;
}

}  // namespace
}  // namespace dmcast::bench

int main() {
  return dmcast::run_program("bench-admission-cache", dmcast::bench::run_benchmark);
}
