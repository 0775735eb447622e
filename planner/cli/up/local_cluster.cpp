#include "planner/cli/up/local_cluster.hpp"

#include <csignal>
#include <cstring>

#include "common/base/files.hpp"
#include "common/base/program.hpp"
#include "common/base/text.hpp"
#include "common/protocol/json_fields.hpp"
#include "config/load.hpp"

namespace dmcast::planner::cli::up {
namespace {

using Kind = Exit::Kind;

/// A program that fails says "NAME: cause" last, and the cause may have several lines.
std::string last_words(const std::filesystem::path& log) {
  const std::string text = "\n" + read_file(log);
  const std::size_t line = text.rfind("\ndmcast");
  return line == std::string::npos
             ? ""
             : std::string(trim(split_once(std::string_view(text).substr(line), ':').second));
}

std::string describe_exit(int status, const std::filesystem::path& log) {
  if (status > 128)
    return fmt::format("it was ended by signal {} ({})", status - 128, ::strsignal(status - 128));
  const std::string words = last_words(log);
  return !words.empty() ? words
         : status == 0  ? "it was stopped"
                        : fmt::format("it ended with status {}; see {}", status, log.string());
}

/// Any name becomes a plain file name, short enough for any file system.
std::string file_name_for(const std::string& name) {
  constexpr std::size_t longest = 200;
  const bool plain = std::ranges::none_of(name, [](char c) { return c == '/' || (c >= 0 && c < ' '); }) &&
                     !name.starts_with('.');
  return (plain ? name : "_" + percent_encode(name)).substr(0, longest);
}

}  // namespace

std::filesystem::path recording_path(const std::filesystem::path& out, const std::string& id,
                                     const config::Topology& topology) {
  std::filesystem::path path = out / (id + ".ts");
  for (const config::Clip& clip : topology.clips) {
    if (std::error_code ignored; std::filesystem::equivalent(path, topology.folder / clip.file, ignored)) {
      throw BadInput(
          "the recording of \"{}\" would overwrite {}, the file of clip \"{}\"; choose another --out or id",
          id, path.string(), clip.name);
    }
  }
  return path;
}

LocalCluster::LocalCluster(UpArguments arguments, std::filesystem::path out, std::filesystem::path state)
    : arguments_(std::move(arguments)), out_(std::move(out)), state_(std::move(state)) {}

LocalCluster::~LocalCluster() {
  for (const Kind kind : {Kind::client, Kind::planner, Kind::node}) stop(kind);
}

void LocalCluster::start(const Key& key, const std::vector<std::string>& command,
                         const std::string& log_name) {
  std::filesystem::path log = out_ / (log_name + ".log");
  const auto taken = [&](const auto& other) { return other.second.log == log; };
  for (int copy = 2; std::ranges::any_of(children_, taken); ++copy)
    log = out_ / fmt::format("{}.{}.log", log_name, copy);
  // In a group of its own, so that Ctrl-C reaches only this program, which stops them in good order.
  auto process = std::make_unique<Process>(
      command, Process::Options{.output = "/dev/null", .errors = log, .own_group = true});
  const pid_t pid = process->pid();
  children_[key] = {std::move(process), log, pid};
}

void LocalCluster::start_planner() {
  std::filesystem::remove(state_ / "cluster.json");
  std::vector<std::string> command{sibling_program("dmcast"),
                                   "serve",
                                   "--local",
                                   "--wait",
                                   "1h",
                                   "--state",
                                   state_,
                                   "--listen",
                                   control_address_,
                                   "--api",
                                   arguments_.api,
                                   "--time-limit",
                                   arguments_.solve.time_limit};
  if (!arguments_.solve.objective.empty())
    command.insert(command.end(), {"--objective", arguments_.solve.objective});
  if (!arguments_.no_record) command.emplace_back("--wait-for-clients");
  command.push_back(std::filesystem::path(arguments_.file).is_absolute() || !arguments_.file.starts_with('-')
                        ? arguments_.file
                        : "./" + arguments_.file);
  start({Kind::planner, ""}, command,
        ++planner_starts_ == 1 ? "planner" : fmt::format("planner.{}", planner_starts_));
}

bool LocalCluster::planner_listens() {
  if (!std::filesystem::exists(state_ / "cluster.json")) return false;
  const auto announced = nlohmann::json::parse(read_file(state_ / "cluster.json"));
  control_address_ = announced.at("planner");
  const std::string api = announced.at("api");
  arguments_.api = api.substr(api.find("//") + 2);
  return true;
}

void LocalCluster::start_node(const std::string& name, bool server) {
  std::vector<std::string> command{sibling_program(server ? "dmcast-server" : "dmcast-relay"),
                                   "--name=" + name,
                                   "--planner",
                                   control_address_,
                                   "--secret-file",
                                   state_ / "secret"};
  if (!arguments_.listen.empty()) command.push_back("--listen=" + arguments_.listen);
  // Within --out, so that what a relay has kept is there for the next run.
  if (!server) command.push_back("--disk=" + (out_ / (file_name_for(name) + ".store")).string());
  start({Kind::node, name}, command, file_name_for(name));
}

void LocalCluster::start_client(const std::string& id, const std::string& url) {
  if (std::filesystem::exists(out_ / (id + ".ts"))) {
    // An earlier run's must not pass for this one's. The topology is read anew, since it may have been
    // reloaded.
    std::filesystem::remove(
        recording_path(out_, id, config::load_topology(arguments_.file, config::ClipFiles::elsewhere)));
  }
  start({Kind::client, id},
        {sibling_program("dmcast-client"), url, "--output", out_ / (id + ".ts"), "--report",
         client_report(id), "--patience", "0s"},
        id + ".client");
}

bool LocalCluster::was_started(Kind kind, const std::string& name) const {
  return children_.contains({kind, name});
}

bool LocalCluster::is_running(Kind kind, const std::string& name) const {
  return was_started(kind, name) && children_.at({kind, name}).process;
}

std::vector<Exit> LocalCluster::reap() {
  std::vector<Exit> exits;
  for (auto& [key, child] : children_) {
    const auto status = child.process ? child.process->wait(0s) : std::nullopt;
    if (!status) continue;
    child.process.reset();
    exits.push_back({key.first, key.second, *status, describe_exit(*status, child.log)});
  }
  return exits;
}

void LocalCluster::stop(Kind kind, const std::string& name) {
  std::vector<Child*> chosen;
  for (auto& [key, child] : children_) {
    if (key.first == kind && child.process && (name.empty() || key.second == name)) chosen.push_back(&child);
  }
  for (const Child* child : chosen) child->process->signal(SIGTERM);
  const Duration deadline = monotonic_now() + 5s;
  for (Child* child : chosen) {
    child->process->wait(deadline - monotonic_now());
    child->process.reset();
  }
}

nlohmann::json LocalCluster::announce(const nlohmann::json& status) const {
  auto cluster = nlohmann::json::parse(read_file(state_ / "cluster.json"));
  cluster["secret_file"] = state_ / "secret";
  for (const auto& node : status.at("nodes")) {
    const auto child = children_.find({Kind::node, node.at("name")});
    if (child == children_.end() || !node.contains("media")) continue;
    cluster["nodes"][child->first.second] = {
        {"pid", child->second.pid}, {"rtsp", node["rtsp"]}, {"http", node["http"]}, {"media", node["media"]}};
  }
  write_atomically(out_ / "cluster.json", protocol::json_text(cluster, 2) + "\n", Readers::owner);
  return cluster;
}

}  // namespace dmcast::planner::cli::up
