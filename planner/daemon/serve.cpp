#include "planner/daemon/serve.hpp"

#include <unistd.h>

#include <csignal>

#include "common/base/crypto.hpp"
#include "common/base/log.hpp"
#include "common/base/program.hpp"
#include "common/base/text.hpp"
#include "common/protocol/json_fields.hpp"
#include "common/protocol/secret.hpp"
#include "config/values.hpp"
#include "planner/daemon/service.hpp"

namespace dmcast::planner::daemon {
namespace {

namespace fs = std::filesystem;

fs::path state_home() {
  if (const char* home = std::getenv("XDG_STATE_HOME"); home != nullptr && *home != '\0')
    return fs::path(home) / "dmcast";
  if (const char* home = std::getenv("HOME")) return fs::path(home) / ".local/state/dmcast";
  throw BadInput("HOME is not set, so the state needs a folder named on the command line");
}

/// Each topology file has a folder of its own, so that serving another is not taken for an edit.
fs::path make_state_folder(const ServeArguments& arguments) {
  const fs::path file = fs::absolute(arguments.file).lexically_normal();
  fs::path folder = arguments.state;
  if (folder.empty())
    folder = state_home() / (file.stem().string() + "-" + sign("state", file.string()).substr(0, 8));
  std::error_code error;
  if (fs::create_directories(folder, error)) fs::permissions(folder, fs::perms::owner_all, error);
  if (error) throw Failure("cannot make {}: {}", folder.string(), error.message());
  return folder;
}

/// The secret in the given file, or else the one in `usual`, which is made on first use.
std::string secret_from(const std::string& given, const fs::path& usual, std::string_view what) {
  if (!given.empty()) return protocol::read_cluster_secret(given);
  if (!fs::exists(usual)) write_atomically(usual, protocol::make_secret() + "\n", Readers::owner);
  log::info("{} is in {}", what, usual.string());
  return protocol::read_secret(usual);
}

Endpoint listening_address(const std::string& text) {
  const config::HostPort address = config::parse_host_port(text);
  return Endpoint::resolve(address.host, address.port);
}

Planner::Options planner_options(const ServeArguments& arguments) {
  const SolveArguments& solve = arguments.solve;
  return {.topology = arguments.file,
          .objective = solve.objective.empty() ? std::nullopt
                                               : std::optional(config::parse_objective(solve.objective)),
          .solve = {.time_limit = config::parse_duration(solve.time_limit)},
          .new_run = arguments.new_run,
          .wait_for_nodes = config::parse_duration(arguments.wait),
          .wait_for_clients = arguments.wait_for_clients};
}

std::string database_url(const ServeArguments& arguments, const fs::path& state) {
  // Unlike a flag, the environment keeps a password out of `ps`. A trial on one machine never takes it.
  const char* inherited = arguments.local ? nullptr : std::getenv("DMCAST_DATABASE");
  std::string url = arguments.database.empty() && inherited != nullptr ? inherited : arguments.database;
  if (!url.empty() && fs::exists(state / "planner.db")) {
    log::warn("{} is not used with a database; `dmcast copy-state` takes its bookings there",
              (state / "planner.db").string());
  }
  return url;
}

void log_failed_reload(const std::exception_ptr& failure) {
  try {
    if (failure) std::rethrow_exception(failure);
  } catch (const Failure& error) {
    for (const std::string_view line : split(error.what(), '\n')) log::error("{}", line);
    log::error("the topology that was in force stays in force");
  }
}

/// Lets `dmcast status` and the other commands find this planner.
void announce(const fs::path& state, const nlohmann::json& cluster, bool as_latest) {
  write_atomically(state / "cluster.json", protocol::json_text(cluster, 2) + "\n", Readers::owner);
  if (!as_latest) return;
  std::error_code ignored;
  fs::remove(latest_state_folder(), ignored);
  fs::create_directory_symlink(state.filename(), latest_state_folder(), ignored);
}

}  // namespace

fs::path latest_state_folder() {
  return state_home() / "latest";
}

ExitStatus run_serve(const ServeArguments& arguments) {
  allow_many_files();
  std::optional<io::Certificate> tls;
  if (!arguments.tls_certificate.empty()) tls.emplace(arguments.tls_certificate, arguments.tls_key);
  read_file(arguments.file);  // a mistyped name should leave no state folder behind
  const fs::path state = make_state_folder(arguments);
  const std::string database = database_url(arguments, state);

  io::Loop loop;
  const io::SignalWatch stop(loop, {SIGINT, SIGTERM}, [&] { loop.stop(); });
  if (!fs::exists(state / "planner.db") && fs::exists(state / "planner.db.lock") && database.empty())
    log::warn("{} is gone, and with it the bookings; starting afresh", (state / "planner.db").string());
  const std::string secret = secret_from(arguments.secret_file, state / "secret", "the nodes' secret");
  const std::string token = secret_from(arguments.token_file, state / "token", "the API's token");
  Service service(loop, {.planner = planner_options(arguments),
                         .file = state / "planner.db",
                         .database = database,
                         .nodes = listening_address(arguments.listen),
                         .api = listening_address(arguments.api),
                         .certificate = tls,
                         .secrets = {token, secret},
                         .ignore_addresses = arguments.local});
  const io::SignalWatch hang_up(loop, {SIGHUP}, [&] { service.reload(log_failed_reload); });
  announce(state,
           {{"version", 1},
            {"api", service.api_url()},
            {"token", token},
            {"planner", service.nodes_address()},
            {"planner_pid", ::getpid()}},
           arguments.state.empty());
  log::info("nodes join at {}; the dashboard and the API are at {}", to_string(service.nodes_address()),
            service.api_url());
  try {
    loop.run();
  } catch (const Planner::NoPlan& error) {
    fmt::print(stderr, "dmcast: {}\n", error.what());
    return ExitStatus::no_plan;
  }
  service.flush();
  log::info("stopping; the nodes carry on with what they were given");
  return ExitStatus::done;
}

}  // namespace dmcast::planner::daemon
