// Plans 10,000 and 100,000 requests on 1,000 relays, for endless clips and for a day of one-hour clips.
// Exits 1 if a target is missed.

#include <sys/resource.h>

#include <ctime>
#include <nlohmann/json.hpp>

#include "bench/planner/workload/workload.hpp"
#include "common/base/files.hpp"
#include "common/base/process.hpp"
#include "common/base/program.hpp"
#include "common/base/table.hpp"
#include "planner/offline/solve.hpp"

namespace dmcast::bench {
namespace {

constexpr double most_growth = 15;
constexpr long most_mebibytes = 300;

planner::Problem problem_of(double requests, Duration clip_length) {
  const Workload workload{
      .clips = 20, .clip_length = clip_length, .arrivals_an_hour = requests / 24, .period = 24h};
  return tree_problem(workload, 1000, 10, 0.25);
}

/// The least CPU time of several runs of solve(), which includes the bound and the checker.
double heuristic_seconds(const planner::Problem& problem) {
  double least = HUGE_VAL;
  for (int run = 0; run < 7; ++run) {
    const std::clock_t began = std::clock();
    const planner::Plan plan =
        planner::offline::solve(problem, {planner::offline::Algorithm::tree_heuristic});
    least = std::min(least, static_cast<double>(std::clock() - began) / CLOCKS_PER_SEC);
    if (!plan.found()) throw Failure("the heuristic found no plan: {}", plan.reason);
  }
  return least;
}

struct CommandRun {
  double value = 0;
  double lower_bound = 0;
  Duration took{};
};

CommandRun run_plan(const std::filesystem::path& file, const std::string& algorithm) {
  const Duration began = monotonic_now();
  const Finished finished = run_command({DMCAST_PROGRAM, "plan", file, "--json", "--algorithm", algorithm});
  const Duration took = monotonic_now() - began;
  if (finished.status != 0) throw Failure("dmcast plan ended with {}: {}", finished.status, finished.errors);
  const auto without_lists = [](int depth, auto /*event*/, const auto& /*parsed*/) { return depth < 2; };
  const auto plan = nlohmann::json::parse(finished.output, without_lists);
  return {plan.at("value"), plan.at("lower_bound"), took};
}

long largest_child_mebibytes() {
  rusage usage{};
  getrusage(RUSAGE_CHILDREN, &usage);
  return usage.ru_maxrss / 1024;
}

ExitStatus run_benchmark() {
  const TemporaryFolder folder;
  std::vector<std::vector<std::string>> rows{{"clips", "heuristic, 10,000", "100,000", "ratio",
                                              "whole command", "best, whole command",
                                              "memory against heuristic", "gap"}};
  bool met = true;
  for (const Duration length : {forever, Duration(1h)}) {
    const planner::Problem large = problem_of(100'000, length);
    write_atomically(folder / "large.yaml", to_yaml(large));
    const CommandRun heuristic = run_plan(folder / "large.yaml", "tree-heuristic");
    const CommandRun best = run_plan(folder / "large.yaml", "best");
    const double small_time = heuristic_seconds(problem_of(10'000, length));
    const double large_time = heuristic_seconds(large);
    rows.push_back(
        {to_string(length), fmt::format("{:.0f}ms", 1000 * small_time),
         fmt::format("{:.0f}ms", 1000 * large_time), fmt::format("{:.1f}", large_time / small_time),
         fmt::format("{:.1f}s", to_seconds(heuristic.took)), fmt::format("{:.1f}s", to_seconds(best.took)),
         fmt::format("{:+.1f}%", 100 * (best.value / heuristic.value - 1)),
         fmt::format("{:.0f}%", 100 * (1 - best.lower_bound / best.value))});
    met = met && large_time <= most_growth * small_time && best.value < heuristic.value;
  }
  fmt::print("{}peak memory of any command: {}MiB\n", format_table(rows), largest_child_mebibytes());
  return met && largest_child_mebibytes() < most_mebibytes ? ExitStatus::done : ExitStatus::failed;
}

}  // namespace
}  // namespace dmcast::bench

int main() {
  return dmcast::run_program("bench-planner-scale", dmcast::bench::run_benchmark);
}
