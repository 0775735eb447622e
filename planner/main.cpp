#include <CLI/CLI.hpp>

#include "base/program.hpp"
#include "planner/cli/commands.hpp"

int main(int argc, char** argv) {
  using namespace dmcast;
  return run_program("dmcast", [&] {
    CLI::App app("Plans and runs delayed-multicast video.", "dmcast");
    app.set_version_flag("--version", "dmcast " + version());
    app.require_subcommand(1);
    app.footer("Examples:\n  dmcast check campus.yaml\n  dmcast plan campus.yaml");
    std::function<ExitStatus()> chosen;
    planner::add_planning_commands(app, chosen);
    try {
      app.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      return app.exit(error) == 0 ? ExitStatus::done : ExitStatus::bad_input;
    }
    return chosen();
  });
}
