#include "common/base/command_line.hpp"
#include "relay/flags.hpp"
#include "relay/import_command.hpp"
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
    app.add_option("--disk", options.disk, "The folder for its store, which the topology's `disk` bounds")
        ->type_name("DIR");

    std::string source;
    CLI::App* import =
        app.add_subcommand("import", "Take clips from a drive into a relay's store, whether or not it runs");
    import->add_option("SOURCE", source, "A folder or a file that `dmcast-server prepare --export` wrote")
        ->required()
        ->type_name("");
    import->add_option("--disk", options.disk, "The relay's --disk folder")->required()->type_name("DIR");
    import->footer("Example:\n  dmcast-relay import /media/drive --disk /var/lib/dmcast-relay");

    if (const auto status = parse_command_line(app, argc, argv)) return *status;
    if (import->parsed()) return relay::run_import(source, options.disk);
    relay::Node(options, relay::Role::relay).run();
    return ExitStatus::done;
  });
}
