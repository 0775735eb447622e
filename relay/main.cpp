#include "common/base/command_line.hpp"
#include "relay/flags.hpp"
#include "relay/node.hpp"

int main(int argc, char** argv) {
  using namespace dmcast;
  return run_program("dmcast-relay", [&] {
    CLI::App app("Keeps rings of video and fans each stream out, every viewer at its own delay.",
                 "dmcast-relay");
    app.footer(
        "Examples:\n"
        "  dmcast-relay --name dorm --planner planner.example:7400 --secret-file secret\n"
        "  dmcast-relay --name dorm --planner planner.example:7400 --secret-file secret \\\n"
        "      --listen :: --rtsp-port 8554 --http-port 8080 --allow 192.0.2.0/24");
    relay::Options options;
    relay::add_flags(app, options);
    if (const auto status = parse_command_line(app, argc, argv)) return *status;
    relay::Node(options, relay::Role::relay).run();
    return ExitStatus::done;
  });
}
