#include "planner/cli/commands.hpp"

#include <CLI/CLI.hpp>

#include "planner/cli/actions.hpp"
#include "planner/cli/replay_command.hpp"

namespace dmcast::planner::cli {
namespace {

using Action = std::function<ExitStatus()>;

void add_problem_options(CLI::App& command, PlanArguments& arguments) {
  command.add_option("FILE", arguments.file, "The topology")->required();
  command
      .add_option("--objective", arguments.objective,
                  "total-memory, traffic or max-memory; overrides the file")
      ->type_name("NAME");
  command.add_option("--time-limit", arguments.time_limit, "Stop with the best plan so far after this long")
      ->type_name("TIME")
      ->capture_default_str();
  command.add_flag("--json", arguments.json, "Print JSON");
}

void add_check(CLI::App& app, Action& chosen) {
  auto file = std::make_shared<std::string>();
  CLI::App& command = *app.add_subcommand("check", "Validate a topology, and report all its faults");
  command.add_option("FILE", *file, "The topology")->required();
  command.footer("Example:\n  dmcast check config/examples/campus.yaml");
  command.callback([&chosen, file] { chosen = [file] { return run_check(*file); }; });
}

void add_plan(CLI::App& app, Action& chosen) {
  auto arguments = std::make_shared<PlanArguments>();
  CLI::App& command = *app.add_subcommand("plan", "Choose each link's streams and each relay's buffers");
  add_problem_options(command, *arguments);
  command.add_option("--algorithm", arguments->algorithm, "best, tree-heuristic, chandelier or broom")
      ->type_name("NAME")
      ->capture_default_str();
  CLI::Option* svg =
      command.add_option("--svg", arguments->svg, "Also draw the plan on a time line")->type_name("OUT");
  command.add_option("--sweep", arguments->sweep, "Tabulate this relay's memory against its bandwidth")
      ->type_name("NODE")
      ->excludes(svg);
  command.footer(
      "Examples:\n"
      "  dmcast plan config/examples/campus.yaml\n"
      "  dmcast plan config/examples/broom.yaml --objective max-memory --json\n"
      "  dmcast plan config/examples/campus.yaml --svg plan.svg\n"
      "  dmcast plan config/examples/chandelier.yaml --sweep hub\n"
      "\nThe exit status is 3 if there is no plan.");
  command.callback([&chosen, arguments] { chosen = [arguments] { return run_plan(*arguments); }; });
}

void add_compare(CLI::App& app, Action& chosen) {
  auto arguments = std::make_shared<PlanArguments>();
  CLI::App& command =
      *app.add_subcommand("compare", "Set the plan beside unicast, batching and an LRU cache");
  add_problem_options(command, *arguments);
  command.footer("Example:\n  dmcast compare config/examples/campus.yaml");
  command.callback([&chosen, arguments] { chosen = [arguments] { return run_compare(*arguments); }; });
}

void add_replay(CLI::App& app, Action& chosen) {
  auto arguments = std::make_shared<ReplayArguments>();
  CLI::App& command =
      *app.add_subcommand("replay", "Run an audience through a topology, and see what each link would carry");
  command.add_option("TOPOLOGY", arguments->topology, "Its clips need only a duration")
      ->required()
      ->type_name("");
  command.add_option("AUDIENCE", arguments->audience, "A CSV file, as from `dmcast audience`")
      ->required()
      ->type_name("");
  command.add_flag("--json", arguments->json, "Print JSON");
  command.add_option("--svg", arguments->svg, "Also draw each link's load by the hour")->type_name("OUT");
  command.footer(
      "Example:\n  dmcast audience > week.csv\n  dmcast replay hotel.yaml week.csv --svg week.svg");
  command.callback([&chosen, arguments] { chosen = [arguments] { return run_replay(*arguments); }; });
}

}  // namespace

void add_planning_commands(CLI::App& app, Action& chosen) {
  add_check(app, chosen);
  add_plan(app, chosen);
  add_compare(app, chosen);
  add_replay(app, chosen);
}

}  // namespace dmcast::planner::cli
