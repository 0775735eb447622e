#include "planner/cli/actions.hpp"

#include <unistd.h>

#include <algorithm>

#include "common/base/files.hpp"
#include "config/load.hpp"
#include "config/text.hpp"
#include "config/values.hpp"
#include "planner/cli/profiles.hpp"
#include "planner/offline/solve.hpp"
#include "planner/report/compare.hpp"
#include "planner/report/json.hpp"
#include "planner/report/svg.hpp"
#include "planner/report/sweep.hpp"
#include "planner/report/text.hpp"

namespace dmcast::planner::cli {
namespace {

void print_result(std::string_view text) {
  write_all(STDOUT_FILENO, text, "standard output");
}

template <typename Parser>
auto parse_flag(std::string_view flag, const std::string& text, Parser parse) {
  try {
    return parse(text);
  } catch (const BadInput& error) {
    throw BadInput("{}: {}", flag, error.what());
  }
}

offline::Algorithm parse_algorithm(std::string_view text) {
  const std::string name = to_lower(text);
  if (name == "best") return offline::Algorithm::best;
  if (name == "tree-heuristic") return offline::Algorithm::tree_heuristic;
  if (name == "chandelier") return offline::Algorithm::chandelier;
  if (name == "broom") return offline::Algorithm::broom;
  throw BadInput("{} is not best, tree-heuristic, chandelier or broom", config::in_quotes(text));
}

offline::SolveOptions solve_options(const PlanArguments& arguments) {
  return {parse_flag("--algorithm", arguments.algorithm, parse_algorithm),
          parse_flag("--time-limit", arguments.time_limit, config::parse_duration)};
}

/// A file of dates alone is planned from its first date, so that its plan does not change with the clock.
WallTime assumed_run_start(const config::Topology& topology) {
  const WallTime now = std::chrono::floor<std::chrono::seconds>(wall_now());
  std::optional<WallTime> first;
  for (const config::Request& request : topology.requests) {
    if (!topology.clips[request.clip].live.empty()) continue;
    const auto* date = std::get_if<WallTime>(&request.start);
    if (date == nullptr) return now;
    first = std::min(first.value_or(*date), *date);
  }
  return first.value_or(now);
}

Problem problem_of(const config::Topology& topology, const Profiles& profiles, const std::string& file) {
  try {
    return make_problem(topology, profiles, assumed_run_start(topology));
  } catch (const BadInput& error) {
    throw BadInput("{}: {}", file, error.what());
  }
}

/// Reading the file counts towards the time limit, but preparing its clips does not.
Problem load_problem(const PlanArguments& arguments, offline::SolveOptions& options) {
  const Duration began = monotonic_now();
  config::Topology topology = config::load_topology(arguments.file);
  options.already_spent = monotonic_now() - began;
  if (!arguments.objective.empty()) {
    topology.objective = parse_flag("--objective", arguments.objective, config::parse_objective);
  }
  return problem_of(topology, prepare_profiles(topology), arguments.file);
}

NodeId relay_named(const Network& network, std::string_view name) {
  std::vector<std::string_view> names;
  for (NodeId id = 1; id < network.nodes.size(); ++id) {
    if (network.nodes[id].name == name) return id;
    names.push_back(network.nodes[id].name);
  }
  throw BadInput("--sweep: {} is not a relay{}", config::in_quotes(name), config::suggestion(name, names));
}

ExitStatus run_sweep(const Problem& problem, const offline::SolveOptions& options,
                     const PlanArguments& arguments) {
  const report::Sweep sweep =
      report::sweep_bandwidth(problem, relay_named(problem.network, arguments.sweep), options);
  print_result(arguments.json ? report::sweep_to_json(problem, sweep)
                              : report::sweep_to_text(problem, sweep));
  const bool any =
      std::ranges::any_of(sweep.rows, [](const report::SweepRow& row) { return row.plan.found(); });
  return any ? ExitStatus::done : ExitStatus::no_plan;
}

}  // namespace

ExitStatus run_check(const std::string& file) {
  config::Topology topology = config::load_topology(file);
  // A file's bitrate will be known once it is prepared; any other clip must state one where limits need it.
  for (config::Clip& clip : topology.clips) {
    if (!clip.file.empty()) clip.bitrate = BitRate{1};
  }
  problem_of(topology, {}, file);
  print_result(fmt::format("{}: valid, with {}, {} and {}\n", file,
                           report::count_of(topology.nodes.size() - 1, "relay"),
                           report::count_of(topology.clips.size(), "clip"),
                           report::count_of(topology.requests.size(), "request")));
  return ExitStatus::done;
}

ExitStatus run_plan(const PlanArguments& arguments) {
  offline::SolveOptions options = solve_options(arguments);
  const Problem problem = load_problem(arguments, options);
  if (!arguments.sweep.empty()) return run_sweep(problem, options, arguments);
  const Plan plan = offline::solve(problem, options);
  print_result(arguments.json ? report::plan_to_json_text(problem, plan)
                              : report::plan_to_text(problem, plan));
  if (!plan.found()) return ExitStatus::no_plan;
  if (!arguments.svg.empty()) write_atomically(arguments.svg, report::plan_to_svg(problem, plan));
  return ExitStatus::done;
}

ExitStatus run_compare(const PlanArguments& arguments) {
  offline::SolveOptions options = solve_options(arguments);
  const Problem problem = load_problem(arguments, options);
  const report::Comparison comparison = report::compare_methods(problem, options.time_limit);
  print_result(arguments.json ? report::comparison_to_json(problem, comparison)
                              : report::comparison_to_text(problem, comparison));
  return comparison.best.found() ? ExitStatus::done : ExitStatus::no_plan;
}

}  // namespace dmcast::planner::cli
