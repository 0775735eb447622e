#include "common/base/command_line.hpp"
#include "planner/cli/commands.hpp"
#include "planner/cli/copy_state.hpp"
#include "planner/cli/inventory.hpp"
#include "planner/cli/operator_commands.hpp"
#include "planner/cli/up/up.hpp"

namespace dmcast::planner {
namespace {

/// Builds the command line. Parsing it sets `chosen` to the action of the command that was given.
struct Commands {
  CLI::App& app;
  std::function<ExitStatus()>& chosen;

  /// The arguments live as long as the action.
  template <typename Arguments, typename Action>
  std::pair<CLI::App*, Arguments*> add(const char* name, const char* summary, const std::string& examples,
                                       Action action) {
    CLI::App* command = app.add_subcommand(name, summary)->footer("Examples:\n" + examples);
    command->option_defaults()->always_capture_default();
    const auto arguments = std::make_shared<Arguments>();
    command->callback([&chosen = chosen, arguments, action] {
      chosen = [arguments, action] { return action(*arguments); };
    });
    return {command, arguments.get()};
  }
};

void add_solve_flags(CLI::App* command, daemon::SolveArguments& solve) {
  command->add_option("--objective", solve.objective,
                      "total-memory, traffic or max-memory, in place of the file's");
  command->add_option("--time-limit", solve.time_limit, "For planning the file's requests")
      ->type_name("TIME");
}

void add_api_flags(CLI::App* command, cli::ApiArguments& api) {
  command->option_defaults()->group("Which planner (by default, your latest `dmcast serve`)");
  command->add_option("--cluster", api.cluster, "The --out folder of `up`, or the --state folder of `serve`")
      ->type_name("DIR");
  command->add_option("--api", api.api, "The API's address, repeated for each standby; or set DMCAST_API")
      ->type_name("URL")
      ->delimiter(',')
      ->join();
  command->add_option("--token-file", api.token_file, "The API's token; or set DMCAST_TOKEN")
      ->type_name("FILE");
  command->add_option("--ca-file", api.authority, "The certificate to trust for https")->type_name("FILE");
}

void add_up(Commands commands) {
  const auto [up, arguments] = commands.add<cli::up::UpArguments>(
      "up", "Run a topology or a folder of videos on this machine, with the real daemons",
      "  dmcast up ~/Videos --listen 0.0.0.0\n  dmcast up campus.yaml --out run\n  dmcast up campus.yaml "
      "--out run --keep-running",
      cli::up::run_up);
  up->add_option("FILE", arguments->file, "The topology, or a folder of videos")->required()->type_name("");
  up->add_option("--listen", arguments->listen, "Where viewers connect; by default only from this machine")
      ->type_name("ADDRESS");
  up->add_option("--out", arguments->out, "For recordings, logs, cluster.json and report.json")
      ->type_name("DIR");
  up->add_flag("--keep-running", arguments->keep_running,
               "Stay up after the last request, until interrupted");
  up->add_flag("--no-record", arguments->no_record,
               "Start no recording clients, so that your own can collect");
  up->add_option("--api", arguments->api, "Where the API and the dashboard listen")->type_name("HOST:PORT");
  add_solve_flags(up, arguments->solve);

  using Words = std::array<std::string, 3>;
  const auto [delay, words] = commands.add<Words>(
      "delay", "Play one live stream again, later, with no topology file",
      "  dmcast delay udp://127.0.0.1:5000 --by 30s --to udp://127.0.0.1:5006",
      [](const Words& given) { return cli::up::run_delay(given[0], given[1], given[2]); });
  delay->add_option("SOURCE", (*words)[0], "A udp, rtp, srt, rtsp or http URL")->required()->type_name("");
  delay->add_option("--by", (*words)[1], "The delay")->required()->type_name("TIME");
  delay->add_option("--to", (*words)[2], "An rtp:// or udp:// address")->required()->type_name("URL");
}

void add_serve(Commands commands) {
  const auto [serve, arguments] = commands.add<daemon::ServeArguments>(
      "serve", "Run the planner, for daemons on any machines",
      "  dmcast serve campus.yaml\n  dmcast serve campus.yaml --listen [::]:7400 --secret-file secret\n"
      "  dmcast serve campus.yaml --secret-file secret --database postgresql://dmcast@db1,db2/dmcast",
      daemon::run_serve);
  serve->add_option("FILE", arguments->file, "The topology; SIGHUP reads it again")
      ->required()
      ->type_name("");
  serve->add_option("--listen", arguments->listen, "Where the nodes join")->type_name("HOST:PORT");
  serve->add_option("--api", arguments->api, "Where the API and the dashboard listen")
      ->type_name("HOST:PORT");
  serve->add_option("--state", arguments->state, "For the bookings; by default under ~/.local/state/dmcast")
      ->type_name("DIR");
  serve
      ->add_option("--database", arguments->database,
                   "Keep the bookings in PostgreSQL, and stand by while another planner is active; or set "
                   "DMCAST_DATABASE")
      ->type_name("URL");
  serve->add_option("--secret-file", arguments->secret_file, "The nodes' secret; by default made in --state")
      ->type_name("FILE");
  serve->add_option("--token-file", arguments->token_file, "The API's token; by default made in --state")
      ->type_name("FILE");
  auto* certificate =
      serve->add_option("--tls-cert", arguments->tls_certificate, "Serve the API over TLS")->type_name("PEM");
  certificate->needs(serve->add_option("--tls-key", arguments->tls_key, "The certificate's key")
                         ->type_name("PEM")
                         ->needs(certificate));
  serve->add_flag("--new-run", arguments->new_run,
                  "Start the file's requests afresh; the API's bookings stay");
  serve->add_option("--wait", arguments->wait, "How long a new run waits for nodes that have not joined")
      ->type_name("TIME");
  add_solve_flags(serve, arguments->solve);
  serve->add_flag("--local", arguments->local)->group("");
  serve->add_flag("--wait-for-clients", arguments->wait_for_clients)->group("");
}

void add_fleet_commands(Commands commands) {
  const auto [copy, places] = commands.add<cli::CopyArguments>(
      "copy-state", "Back up or restore the bookings, or move them between SQLite and PostgreSQL",
      "  dmcast copy-state /var/lib/dmcast backup.db\n"
      "  dmcast copy-state /var/lib/dmcast postgresql://dmcast@db1/dmcast\n"
      "  dmcast copy-state backup.db /var/lib/dmcast --replace",
      cli::run_copy_state);
  copy->add_option("FROM", places->from, "A --state folder, a backup or a database's URL; it may be in use")
      ->required()
      ->type_name("");
  copy->add_option("TO", places->to, "The same; no planner may be using it")->required()->type_name("");
  copy->add_flag("--replace", places->replace, "Overwrite the state that is there");

  const auto [inventory, wanted] = commands.add<cli::InventoryArguments>(
      "inventory", "Print an Ansible inventory, for rolling a topology out",
      "  dmcast inventory campus.yaml > inventory.yml\n"
      "  dmcast inventory campus.yaml --planner origin --planner core --database "
      "postgresql://dmcast@db1/dmcast",
      cli::run_inventory);
  inventory->add_option("FILE", wanted->file, "The topology")->required()->type_name("");
  inventory
      ->add_option("--planner", wanted->planners,
                   "A node or a machine that runs a planner, repeated for each; by default the server")
      ->type_name("NAME")
      ->allow_extra_args(false)
      ->default_str("");
  inventory->add_option("--database", wanted->database, "The planners' PostgreSQL")->type_name("URL");
}

struct OperatorArguments {
  cli::ApiArguments api;
  std::map<std::string, std::string> fields;
  bool json = false;
};

void add_operator_commands(Commands commands) {
  using Given = OperatorArguments;
  const auto [book, booking] = commands.add<Given>(
      "book", "Book a request, and print its id",
      "  dmcast book --at dorm --clip lecture --start 2027-03-01T20:00:00+01:00\n"
      "  dmcast book --at dorm --clip channel --delay 30s --to udp://239.0.0.1:5000",
      [](const Given& given) { return cli::run_book(given.api, given.fields, given.json); });
  book->add_option("--at", booking->fields["at"], "The node that serves the viewer")
      ->required()
      ->type_name("NODE");
  book->add_option("--clip", booking->fields["clip"], "The clip")->required()->type_name("NAME");
  book->add_option("--start", booking->fields["start"] = "now",
                   "now, +5min, a date and time, or an offset into the run")
      ->type_name("TIME");
  book->add_option("--delay", booking->fields["delay"], "How far behind a live clip")->type_name("TIME");
  book->add_option("--from", booking->fields["from"], "How far into a stored clip to begin")
      ->type_name("TIME");
  book->add_option("--to", booking->fields["to"], "Push it to an rtp:// or udp:// address")->type_name("URL");
  book->add_option("--id", booking->fields["id"], "Its id; by default one is made up");
  book->add_flag("--json", booking->json, "Print the whole request");
  add_api_flags(book, booking->api);

  const auto [cancel, cancelling] = commands.add<Given>(
      "cancel", "Cancel a request", "  dmcast cancel room-a",
      [](const Given& given) { return cli::run_cancel(given.api, given.fields.at("id")); });
  cancel->add_option("ID", cancelling->fields["id"], "The request")->required()->type_name("");
  add_api_flags(cancel, cancelling->api);

  const auto [status, asking] = commands.add<Given>(
      "status", "Show nodes, links and requests, measured against the plan", "  dmcast status --cluster run",
      [](const Given& given) { return cli::run_status(given.api, given.json); });
  status->add_flag("--json", asking->json, "Print all that the API says");
  add_api_flags(status, asking->api);

  const auto [reload, reloading] = commands.add<cli::ApiArguments>(
      "reload", "Have the planner read its topology again", "  dmcast reload", cli::run_reload);
  add_api_flags(reload, *reloading);

  const auto [audience, watching] = commands.add<cli::ApiArguments>(
      "audience", "Print what was watched in the last week, as CSV for `dmcast replay`",
      "  dmcast audience > week.csv", cli::run_audience);
  add_api_flags(audience, *watching);
}

void add_credential_commands(Commands commands) {
  const auto [secret, file] =
      commands.add<std::string>("secret", "Make a secret for the nodes, or a token for the API",
                                "  dmcast secret /etc/dmcast/secret", cli::run_secret);
  secret->add_option("FILE", *file, "Made readable by you alone; without it, the secret is printed")
      ->type_name("");

  const auto [credential, wanted] = commands.add<cli::CredentialArguments>(
      "credential", "Make a secret that lets one node join, and no other",
      "  dmcast credential ship ship.secret --secret-file secret", cli::run_credential);
  credential->add_option("NODE", wanted->node, "Its name in the topology")->required()->type_name("");
  credential->add_option("FILE", wanted->file, "For its --secret-file; without it, the credential is printed")
      ->type_name("");
  credential->add_option("--secret-file", wanted->secret_file, "The cluster's secret")
      ->required()
      ->type_name("FILE");
  credential->add_option("--number", wanted->number, "The node's `credential` in the topology")
      ->check(CLI::PositiveNumber);

  using Words = std::array<std::string, 3>;
  const auto [link, words] =
      commands.add<Words>("link", "Sign a viewer's URL, for nodes that run with --signed-links",
                          "  dmcast link rtsp://dorm.example:8554/lecture --valid 3h --secret-file secret",
                          [](const Words& given) { return cli::run_link(given[0], given[1], given[2]); });
  link->add_option("URL", (*words)[0], "Of a clip, a request, /clips.m3u, or / for the viewers' page")
      ->required()
      ->type_name("");
  link->add_option("--secret-file", (*words)[1], "The secret or credential that the node has")
      ->required()
      ->type_name("FILE");
  link->add_option("--valid", (*words)[2] = "24h", "How long playing may begin with it")->type_name("TIME");
}

}  // namespace
}  // namespace dmcast::planner

int main(int argc, char** argv) {
  using namespace dmcast;
  return run_program("dmcast", [&] {
    CLI::App app("Plans and runs delayed-multicast video.", "dmcast");
    app.require_subcommand(1);
    app.footer(
        "Examples:\n"
        "  dmcast plan campus.yaml            what each link and relay needs\n"
        "  dmcast up campus.yaml --out run    try it on this machine\n"
        "  dmcast serve campus.yaml           run it across machines");
    std::function<ExitStatus()> chosen;
    planner::cli::add_planning_commands(app, chosen);
    for (const auto add : {planner::add_up, planner::add_serve, planner::add_operator_commands,
                           planner::add_credential_commands, planner::add_fleet_commands}) {
      add({app, chosen});
    }
    if (const auto status = parse_command_line(app, argc, argv)) return *status;
    return chosen();
  });
}
