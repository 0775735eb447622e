#include <CLI/CLI.hpp>

#include "base/program.hpp"
#include "server/media/prepare_command.hpp"

int main(int argc, char** argv) {
  using namespace dmcast;
  return run_program("dmcast-server", [&] {
    CLI::App app("Prepares clips and sends them to relays.", "dmcast-server");
    app.set_version_flag("--version", "dmcast-server " + version());
    app.require_subcommand(1);
    app.footer("Examples:\n  dmcast-server prepare lecture.mp4");
    std::function<ExitStatus()> chosen;
    server::add_prepare_command(app, chosen);
    try {
      app.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      return app.exit(error) == 0 ? ExitStatus::done : ExitStatus::bad_input;
    }
    return chosen();
  });
}
