#include "planner/cli/up/supervisor.hpp"

#include <csignal>
#include <thread>

#include "common/base/endpoint.hpp"
#include "common/base/text.hpp"
#include "planner/cli/status_text.hpp"
#include "planner/cli/up/run_report.hpp"

namespace dmcast::planner::cli::up {
namespace {

using nlohmann::json;
using ProcessKind = Exit::Kind;

/// Longer than moving a dead relay's children takes.
constexpr Duration cut_off_patience = 3s;
constexpr Duration time_to_join = 1min;
/// Nodes report twice a second.
constexpr Duration time_for_last_reports = 700ms;

}  // namespace

Supervisor::Supervisor(const UpArguments& arguments, const std::filesystem::path& out,
                       const std::filesystem::path& state)
    : arguments_(arguments),
      state_(state),
      signals_(loop_, {SIGINT, SIGTERM, SIGHUP},
               [this] {
                 interrupted_ = true;
                 loop_.stop();
               }),
      cluster_(arguments, out, state),
      timer_(loop_, [this] { look(); }) {}

json Supervisor::run() {
  cluster_.start_planner();
  timer_.after(0s);
  loop_.run();
  return finish();
}

void Supervisor::look() {
  for (const Exit& exit : cluster_.reap()) note_exit(exit);
  const Duration asked = monotonic_now();
  const bool answered = ask_planner();
  // The status of a large library takes the planner a while, and it has better things to do.
  timer_.after(
      std::max<Duration>(running_ ? 200ms : 30ms, std::min<Duration>(5 * (monotonic_now() - asked), 2s)));
  if (!answered) return;
  start_what_is_missing();
  const auto is_up = [](const json& node) { return node.at("state") == "up"; };
  const auto is_known = [](const json& clip) {
    return clip.at("playable") == true || clip.contains("trouble") || clip.at("for_planning") == true ||
           clip.at("in_library") == true;
  };
  if (!announced_ &&
      (running_ || (status_.at("running") == true && std::ranges::all_of(status_.at("nodes"), is_up) &&
                    std::ranges::all_of(status_.at("clips"), is_known)))) {
    const json cluster = cluster_.announce(status_);
    announced_ = true;
    if (!std::exchange(running_, true)) welcome(cluster);
  }
  if (!running_) {
    const json& nodes = status_.at("nodes");
    const auto absent = std::ranges::find_if_not(nodes, is_up);
    if (absent != nodes.end() && monotonic_now() > started_ + time_to_join) {
      throw EarlyExit(ExitStatus::failed, fmt::format("{} did not join the planner; its log may say why",
                                                      absent->value("name", "")));
    }
    return;
  }

  if (!progress_.on_terminal()) tell_news();
  bool all_settled = true;
  for (const json& request : requests_) all_settled = is_settled(request) && all_settled;
  progress_.show("\n" + nodes_text(status_) + "\n" + requests_text(requests_, 12, requests_.size()));
  if (all_settled && !arguments_.keep_running) loop_.stop();
}

void Supervisor::tell_news() {
  for (const json& clip : status_.at("clips")) {
    const std::string error = clip.value("trouble", "");
    if (std::exchange(clip_errors_[clip.at("name")], error) == error) continue;
    progress_.say(fmt::format("clip {}: {}", clip.value("name", ""), error.empty() ? "flowing" : error));
  }
  for (const json& request : requests_) {
    const std::string why = request.value("sent", json::object()).value("unsent_because", "");
    if (why.empty() || !failing_pushes_.insert(request.at("id")).second) continue;
    progress_.say(
        fmt::format("{}: cannot push to {}: {}", request.value("id", ""), request.value("to", ""), why));
  }
}

bool Supervisor::ask_planner() {
  if (!cluster_.planner_listens()) return false;
  try {
    const ApiClient api({.cluster = state_});
    json status = api.call("GET", "status");
    requests_ = api.call("GET", "requests?booked=true");
    status_ = std::move(status);
    return true;
  } catch (const Failure&) {
    return false;  // it has just died, which the next look finds
  }
}

void Supervisor::note_exit(const Exit& exit) {
  const std::string who = exit.kind == ProcessKind::planner ? "the planner"
                          : exit.kind == ProcessKind::node  ? exit.name
                                                            : "the client of " + exit.name;
  if (exit.kind == ProcessKind::client && (running_ || status_.value("running", false))) {
    if (exit.status != 0 && !std::filesystem::exists(cluster_.client_report(exit.name)))
      errors_[exit.name] = exit.description;
    return;
  }
  if (!running_) {
    const bool explained = exit.status == static_cast<int>(ExitStatus::bad_input) ||
                           exit.status == static_cast<int>(ExitStatus::no_plan);
    throw EarlyExit(
        explained ? static_cast<ExitStatus>(exit.status) : ExitStatus::failed,
        explained ? exit.description : fmt::format("{} could not start: {}", who, exit.description));
  }
  progress_.say(fmt::format("{} has died: {}", who, exit.description));
  if (exit.kind != ProcessKind::planner) return;
  // Streams go on without it, but the report needs it. One that dies again at once is not coming back.
  if (monotonic_now() < std::exchange(planner_started_, monotonic_now()) + 1s && exit.status < 128)
    return loop_.stop();
  progress_.say("starting the planner again");
  cluster_.start_planner();
  announced_ = false;
}

void Supervisor::start_what_is_missing() {
  for (const json& node : status_.at("nodes")) {
    if (cluster_.was_started(ProcessKind::node, node.at("name"))) continue;
    cluster_.start_node(node.at("name"), node.at("role") == "server");
    unannounced_.insert(node.at("name"));
  }
  // A node that a reload has added goes into cluster.json once its ports are known.
  for (const json& node : status_.at("nodes")) {
    if (node.at("state") == "up" && unannounced_.erase(node.at("name")) > 0) announced_ = false;
  }
  for (const json& request : requests_) {
    const bool wanted = !arguments_.no_record && request.contains("collect") &&
                        request.at("state") != "failed" &&
                        (request.at("state") != "pending" || status_.at("running") == false);
    const std::string id = request.at("id");
    if (!wanted || cluster_.was_started(ProcessKind::client, id) || errors_.contains(id)) continue;
    try {
      cluster_.start_client(id, request["collect"]);
    } catch (const BadInput& error) {
      progress_.say(errors_[id] = error.what());
    }
  }
}

void Supervisor::welcome(const json& cluster) {
  progress_.say(fmt::format("Dashboard: {}/#token={}", cluster.value("api", ""), cluster.value("token", "")));
  const json& node = status_.at("nodes").back();
  progress_.say(fmt::format("Viewers:   {}/", node.value("http", "")));
  if (const auto address = IpAddress::parse(arguments_.listen); address && address->is_any())
    progress_.say("           From another device, use this machine's address with that port.");
  const json& clips = status_.at("clips");
  const auto clip = std::ranges::find_if(clips, [](const json& one) { return one.at("playable") == true; });
  if (clip == clips.end()) return;
  const std::string name = percent_encode(clip->value("name", ""));
  progress_.say(fmt::format("Watch:     {}/{}  or  {}/{}.ts", node.value("rtsp", ""), name,
                            node.value("http", ""), name));
}

bool Supervisor::is_settled(const json& request) {
  const std::string id = request.at("id");
  const std::string state = request.at("state");
  if (std::exchange(states_[id], state) != state && !progress_.on_terminal() && state != "booked")
    progress_.say(fmt::format("{}: {}", id, state));
  // One that is cut off with a reason only has no video for the moment, as when a live source is silent.
  const bool starving = state == "cut-off" && request.contains("trouble");
  if (state != "cut-off" || starving) cut_off_since_.erase(id);

  const Duration now = monotonic_now();
  if (!cluster_.is_running(ProcessKind::node, request.at("at")) && state != "ended") {
    errors_.emplace(id, request.value("at", "") + " died");
  } else if (state == "cut-off" &&
             now > cut_off_since_.try_emplace(id, now).first->second + cut_off_patience) {
    errors_.emplace(id, "cut off from the server");
  }
  if (errors_.contains(id) || (request.contains("trouble") && !starving)) return true;
  return cluster_.was_started(ProcessKind::client, id) ? !cluster_.is_running(ProcessKind::client, id)
                                                       : state == "ended";
}

json Supervisor::finish() {
  if (interrupted_) progress_.say("interrupted; stopping the cluster");
  cluster_.stop(ProcessKind::client);
  if (status_.is_null()) throw EarlyExit(ExitStatus::failed, "stopped before the cluster was up");
  std::this_thread::sleep_for(time_for_last_reports);
  ask_planner();
  progress_.clear();

  json entries = json::array();
  for (json request : requests_) {
    const std::string id = request.at("id");
    if (errors_.contains(id)) request["trouble"] = errors_[id];
    entries.push_back(request_report(request, cluster_.client_report(id), status_));
  }
  std::ranges::stable_sort(entries.get_ref<json::array_t&>(), {},
                           [](const json& entry) { return entry.at("planned_start_s"); });
  return run_report(entries, status_);
}

}  // namespace dmcast::planner::cli::up
