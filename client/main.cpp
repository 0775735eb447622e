#include "client/watch.hpp"
#include "common/base/command_line.hpp"

int main(int argc, char** argv) {
  using namespace dmcast;
  return run_program("dmcast-client", [&] {
    CLI::App app("Plays or records a stream from a relay, with lost packets repaired.", "dmcast-client");
    app.footer(
        "Examples:\n"
        "  dmcast-client http://dorm.example:8080 --id room-a               play a booked request in a "
        "window\n"
        "  dmcast-client http://dorm.example:8080 --id room-a -o room-a.ts  record it\n"
        "  dmcast-client http://dorm.example:8080/lecture.ts -o - | ffplay -  start a clip now, unbooked");
    client::WatchArguments arguments;
    app.add_option("URL", arguments.url, "A relay's HTTP address, with /CLIP.ts unless --id is given")
        ->required()
        ->type_name("");
    app.add_option("--id", arguments.id, "The booked request to collect");
    app.add_option("-o,--output", arguments.output, "Record to a file, or - for standard output")
        ->type_name("FILE");
    app.add_option("--report", arguments.report, "Write start error, loss and digest as JSON")
        ->type_name("FILE");
    app.add_option("--patience", arguments.patience, "How long to keep trying a relay that is out of reach")
        ->type_name("TIME")
        ->capture_default_str();
    app.add_option("--ca-file", arguments.authority, "The certificate to trust for https")->type_name("FILE");
    if (const auto status = parse_command_line(app, argc, argv)) return *status;
    return client::watch(arguments);
  });
}
