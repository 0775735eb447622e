#include "planner/cli/up/up.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include <map>
#include <set>

#include "common/base/endpoint.hpp"
#include "common/base/files.hpp"
#include "common/base/log.hpp"
#include "common/base/text.hpp"
#include "common/protocol/json_fields.hpp"
#include "config/live_url.hpp"
#include "config/load.hpp"
#include "config/text.hpp"
#include "config/values.hpp"
#include "planner/cli/profiles.hpp"
#include "planner/cli/up/run_report.hpp"
#include "planner/cli/up/supervisor.hpp"

namespace dmcast::planner::cli::up {
namespace {

namespace fs = std::filesystem;

void require_sources(const config::Topology& topology) {
  for (const config::Request& request : topology.requests) {
    const config::Clip& clip = topology.clips[request.clip];
    if (clip.file.empty() && clip.live.empty()) {
      throw BadInput(
          "clip \"{}\" is for planning only: give it a `file` or a `live` source to run it, or use `dmcast "
          "plan`",
          clip.name);
    }
  }
}

/// Prepares the files here, where the user sees progress and warnings; the server then finds them in the
/// cache. Returns whether all of them are good. Throws if none is.
bool prepare_files(const config::Topology& topology) {
  std::map<config::Convert, std::set<std::string>> files;
  for (const config::Clip& clip : topology.clips) {
    if (!clip.file.empty()) files[clip.convert].insert(topology.folder / clip.file);
  }
  bool all_good = true;
  bool any_good =
      !topology.library.empty() ||
      std::ranges::any_of(topology.clips, [](const config::Clip& clip) { return !clip.live.empty(); });
  for (const auto& [convert, some] : files) {
    const Finished finished = run_dmcast_server_prepare(some, topology.mtu, convert);
    if (finished.status != 0 && finished.status != static_cast<int>(ExitStatus::bad_input))
      throw Failure("the clips could not be prepared");
    all_good = all_good && finished.status == 0;
    any_good = any_good || !finished.output.empty();
  }
  if (!all_good && !any_good) throw BadInput("no clip could be prepared");
  return all_good;
}

/// The folder is this run's for as long as the result is open.
Descriptor claim_out_folder(const fs::path& out) {
  std::error_code error;
  fs::create_directories(out, error);
  if (error) throw BadInput("cannot make {}: {}", out.string(), error.message());
  Descriptor folder(::open(out.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (::flock(folder.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    throw BadInput("another `dmcast up` is using {}", out.string());
  }
  // An earlier run's, which a script that waits for this one's must not find.
  for (const char* name : {"cluster.json", "report.json"}) fs::remove(out / name, error);
  return folder;
}

void refuse_loop(const config::LiveUrl& source, const config::Push& to) {
  const auto ip_of = [](const std::string& host) {
    return IpAddress::parse(host == "localhost" ? "127.0.0.1" : host.empty() ? "0.0.0.0" : host);
  };
  const auto own = ip_of(source.host);
  const auto other = ip_of(to.address.host);
  const bool same_host =
      own && other ? own == other || (own->is_any() && other->is_loopback()) : source.host == to.address.host;
  if (source.listens() && source.port == to.address.port && same_host) {
    throw BadInput("--to is the source's own address, so the stream would go round for ever");
  }
}

/// `advice` follows the news that a request was not served whole.
ExitStatus run_cluster(UpArguments arguments, const std::string& advice) {
  const config::Topology topology = config::load_topology(arguments.file);
  require_sources(topology);
  // A library without requests is there to be watched.
  if (!topology.library.empty() && topology.requests.empty()) arguments.keep_running = true;
  if (!arguments.listen.empty() && !IpAddress::parse(arguments.listen))
    throw BadInput("--listen takes an address of this machine, or 0.0.0.0 for all of them");
  const TemporaryFolder state;
  const fs::path out = arguments.out.empty() ? state / "out" : fs::absolute(arguments.out);
  for (const config::Request& request : topology.requests) {
    if (!request.to && !arguments.no_record) recording_path(out, request.id, topology);
  }
  const Descriptor claim = claim_out_folder(out);
  const bool all_prepared = prepare_files(topology);
  try {
    const nlohmann::json report = Supervisor(arguments, out, state.path()).run();
    write_atomically(out / "report.json", protocol::json_text(report, 2) + "\n");
    fmt::print("{}", report_text(report));
    if (report.at("whole") == true) return ExitStatus::done;
    fmt::print(stderr, "dmcast: not every request was served whole{}\n", advice);
    return all_prepared ? ExitStatus::failed : ExitStatus::bad_input;
  } catch (const Supervisor::EarlyExit& exit) {
    fmt::print(stderr, "dmcast: {}\n", exit.what());
    return exit.status;
  }
}

/// A server with that library, and a relay for its viewers. It runs until it is interrupted.
ExitStatus run_folder(UpArguments arguments) {
  const std::string library = fs::canonical(arguments.file);
  if (!config::is_utf8(library)) throw BadInput("the name of {} is not UTF-8", log::printable(library));
  const nlohmann::json topology{
      {"version", 1},
      {"library", nlohmann::json::array({{{"folder", library}}})},
      {"nodes", {{"origin", {{"role", "server"}}}, {"relay", {{"parent", "origin"}, {"memory", "256MiB"}}}}}};
  const TemporaryFolder folder;
  arguments.file = folder / "library.yaml";
  write_atomically(arguments.file, protocol::json_text(topology));
  return run_cluster(arguments, "");
}

}  // namespace

ExitStatus run_up(const UpArguments& arguments) {
  if (std::error_code ignored; fs::is_directory(arguments.file, ignored)) return run_folder(arguments);
  return run_cluster(arguments, arguments.out.empty() ? "; --out DIR would keep the logs"
                                                      : "; the logs are in " + arguments.out);
}

ExitStatus run_delay(const std::string& source, const std::string& by, const std::string& to) {
  config::parse_duration(by);
  refuse_loop(config::parse_live_url(source), config::parse_push(to));
  const nlohmann::json topology{
      {"version", 1},
      {"clips", {{"live", {{"live", source}}}}},
      {"nodes", {{"server", {{"role", "server"}}}}},
      {"requests", {{{"id", "delayed"}, {"at", "server"}, {"clip", "live"}, {"delay", by}, {"to", to}}}}};
  const TemporaryFolder folder;
  write_atomically(folder / "delay.yaml", protocol::json_text(topology));  // JSON is YAML too
  try {
    config::load_topology(folder / "delay.yaml");
  } catch (const BadInput& error) {
    // Without a place in a file that the user never saw.
    throw BadInput("{}", trim(split_once(error.what(), ' ').second));
  }
  return run_cluster({.file = folder / "delay.yaml"}, "");
}

}  // namespace dmcast::planner::cli::up
