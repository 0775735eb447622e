// Sets booked plans against an LRU segment cache of the same memory, on one relay: the fewest upstream
// streams with which the planner finds a plan, against the cache's peak. Exits 1 if the target is missed
// under Zipf's law proper; the rows with a flatter exponent show how much depends on it.

#include <functional>

#include "bench/planner/workload/workload.hpp"
#include "common/base/program.hpp"
#include "common/base/table.hpp"
#include "planner/offline/baseline/lru_cache.hpp"
#include "planner/offline/solve.hpp"
#include "planner/report/peaks.hpp"

namespace dmcast::bench {
namespace {

constexpr double highest_ratio = 0.65;
constexpr planner::NodeId relay = 1;

/// Bisects for the least bandwidth above `too_few` at which the plan is `wanted`.
template <typename Wanted>
std::int64_t fewest_streams(planner::Problem problem, std::int64_t too_few, std::int64_t enough,
                            Duration time_limit, Wanted wanted) {
  while (enough - too_few > 1) {
    const std::int64_t streams = (too_few + enough) / 2;
    problem.network.nodes[relay].bandwidth = config::Streams{streams};
    (wanted(planner::offline::solve(problem, {.time_limit = time_limit, .advise = false})) ? enough
                                                                                           : too_few) =
        streams;
  }
  return enough;
}

ExitStatus run_benchmark() {
  std::vector<std::vector<std::string>> rows{{"Zipf exponent", "arrivals an hour", "memory", "unicast",
                                              "LRU cache", "planned", "lower bound", "ratio"}};
  bool met = true;
  for (const auto& [exponent, arrivals] : {std::pair{0.8, 200}, {0.8, 1000}, {1.0, 200}, {1.0, 1000}}) {
    const Workload workload{.zipf_exponent = exponent, .arrivals_an_hour = static_cast<double>(arrivals)};
    planner::Problem problem = one_relay_problem(workload);
    const auto unicast =
        planner::report::planned_peaks(problem.network, planner::report::unicast_connections(problem))[relay]
            .streams;
    for (const int percent : {5, 20}) {
      const Duration memory = workload.clip_length * static_cast<int>(workload.clips) * percent / 100;
      // The cache gets whichever length of segment suits it better.
      const std::int64_t cached =
          std::min(planner::offline::baseline::lru_peak_streams(problem, {0s, memory}, 10s)[relay],
                   planner::offline::baseline::lru_peak_streams(problem, {0s, memory}, 2s)[relay]);
      problem.network.nodes[relay].memory = memory;
      const std::int64_t bound = fewest_streams(problem, 0, unicast, 200ms, [](const planner::Plan& plan) {
        return plan.status != planner::PlanStatus::infeasible;
      });
      const std::int64_t planned =
          fewest_streams(problem, bound - 1, cached, 5s, std::mem_fn(&planner::Plan::found));
      const double ratio = static_cast<double>(planned) / static_cast<double>(cached);
      rows.push_back({fmt::format("{:.1f}", exponent), std::to_string(arrivals), fmt::format("{}%", percent),
                      std::to_string(unicast), std::to_string(cached), std::to_string(planned),
                      std::to_string(bound), fmt::format("{:.2f}", ratio)});
      met = met && (exponent < 1 || ratio <= highest_ratio);
    }
  }
  fmt::print("{}", format_table(rows));
  return met ? ExitStatus::done : ExitStatus::failed;
}

}  // namespace
}  // namespace dmcast::bench

int main() {
  return dmcast::run_program("bench-planner-cache", dmcast::bench::run_benchmark);
}
