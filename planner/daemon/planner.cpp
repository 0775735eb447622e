#include "planner/daemon/planner.hpp"

#include <algorithm>

#include "common/base/log.hpp"
#include "common/base/text.hpp"
#include "config/load.hpp"
#include "planner/report/text.hpp"

namespace dmcast::planner::daemon {
namespace {

/// By when a node that was running would have dialled again.
constexpr Duration time_to_hear_the_clock = 4s;

/// The planner answers nobody meanwhile, so this is as long as a player may be kept waiting.
constexpr Duration replanning_time = 250ms;

std::string first_few(std::vector<std::string> names) {
  constexpr std::size_t most = 8;
  if (names.size() > most) {
    const std::size_t more = names.size() - most;
    names.resize(most);
    names.push_back(fmt::format("and {} more", more));
  }
  return join(names, ", ");
}

/// A planner that has all the files that are in use, on the server's machine or a share, can catch a mistyped
/// name.
config::ClipFiles where_are_files(const config::Topology& topology) {
  bool any = false;
  for (const config::Clip& clip : topology.clips) {
    if (clip.file.empty()) continue;
    if (std::error_code ignored; !std::filesystem::exists(topology.folder / clip.file, ignored))
      return config::ClipFiles::elsewhere;
    any = true;
  }
  return any ? config::ClipFiles::must_exist : config::ClipFiles::elsewhere;
}

/// Whether two problems have the same requests, for clips of the same shape.
bool same_demand(const state::FirstRequests& a, const state::FirstRequests& b) {
  const auto same_clip = [&](const Request& request) {
    return a.problem.network.clips[request.clip].profile == b.problem.network.clips[request.clip].profile;
  };
  return a.ids == b.ids && std::ranges::all_of(a.problem.requests, same_clip);
}

}  // namespace

Planner::Planner(io::Loop& loop, Options options)
    : loop_(loop),
      options_(std::move(options)),
      store_(options_.store),
      coordinator_(load_topology(config::ClipFiles::elsewhere), load_records(), moment(), replanning_time),
      upkeep_(loop, [this] { tick(); }),
      commit_timer_(loop, [this] {
        try {
          commit();
        } catch (const Failure& error) {
          if (!std::exchange(store_failing_, true))
            log::error("{}; streams go on, but bookings are refused", error.what());
        }
      }) {
  clock_settled_ = !coordinator_.run().start;
  if (const auto start = coordinator_.run().start) {
    log::info("taking up the run that began at {}; --new-run would start the file's requests afresh",
              to_string(moment().to_wall(*start)));
  }
  commit();
  upkeep_.after(0s);
}

config::Topology Planner::load_topology(config::ClipFiles files) const {
  config::Topology topology = config::load_topology(options_.topology, files);
  topology.objective = options_.objective.value_or(topology.objective);
  return topology;
}

state::Records Planner::load_records() {
  return options_.new_run ? state::for_new_run(store_.load()) : store_.load();
}

state::Moment Planner::moment() const {
  // The two clocks cannot be read at once, yet the same date must always give the very same cluster time.
  const ClusterTime time = now();
  const Duration lead = wall_now().time_since_epoch() - time.time_since_epoch();
  if (std::chrono::abs(lead - wall_lead_) > 20ms && now() - time < 1ms) wall_lead_ = lead;
  return {time, WallTime(time.time_since_epoch() + wall_lead_)};
}

void Planner::offer_clock(const protocol::Hello& hello) {
  if (hello.cluster != coordinator_.run().cluster || std::exchange(clock_settled_, true)) return;
  // The hello took a moment to come, so the wall clock is the better guess where the two nearly agree.
  const Duration difference = hello.time - now();
  if (std::chrono::abs(difference) < 50ms) return;
  log::info("the running cluster's clock differs from this machine's by {}; following the cluster",
            to_string(difference));
  clock_offset_ += difference;
  coordinator_.shift_clock(difference);
}

state::Coordinator& Planner::change() {
  if (!std::exchange(commit_due_, true)) commit_timer_.after(0s);
  return coordinator_;
}

void Planner::commit() {
  commit_due_ = false;
  const state::Coordinator::Changes changes = coordinator_.take_changes(now());
  // Stored first, so that a planner that dies here never comes back to take away what a node was given.
  std::exception_ptr failure;
  try {
    store_.save(coordinator_, changes);
    store_failing_ = false;
  } catch (const Failure&) {
    failure = std::current_exception();
  }
  if (on_changed) on_changed(changes.configurations);
  if (failure) std::rethrow_exception(failure);
}

void Planner::reload() {
  if (solving_) throw BadInput("the first plan is being made; try again in a moment");
  coordinator_.reload(load_topology(where_are_files(coordinator_.topology())), moment());
  log::info("reloaded {}", options_.topology.string());
  if (on_reloaded) on_reloaded();
  commit();
}

std::vector<std::string> Planner::awaited() const {
  if (coordinator_.run().start) return {};
  if (solving_) return {"the plan"};
  const bool patient = !clips_ready_at_ || monotonic_now() < *clips_ready_at_ + options_.wait_for_nodes;
  return coordinator_.awaited(patient, patient && options_.wait_for_clients);
}

void Planner::tick() {
  // Until the clock is settled, nothing can be known to be over.
  clock_settled_ = clock_settled_ || monotonic_now() > started_ + time_to_hear_the_clock;
  if (clock_settled_) change().tick(now());
  if (!coordinator_.run().start && !solving_) begin_when_ready();
  upkeep_.after(coordinator_.run().start ? 500ms : 50ms);
}

Duration Planner::warm_up() const {
  return coordinator_.flows().tree.node(server_node).lead + 500ms;
}

void Planner::begin_when_ready() {
  if (!clips_ready_at_ && coordinator_.awaited(false, false).empty()) clips_ready_at_ = monotonic_now();
  if (const std::string waiting = first_few(awaited()); !waiting.empty()) {
    if (monotonic_now() > started_ + 2s && std::exchange(last_awaited_, waiting) != waiting)
      log::info("waiting for {}", waiting);
    return;
  }
  const bool fixed = coordinator_.has_dates();
  const ClusterTime moment = now();
  state::FirstRequests first =
      coordinator_.first_requests(moment + warm_up() + (fixed ? options_.solve.time_limit : 0s), moment);
  if (first.ids.empty()) return begin(std::move(first), {.status = PlanStatus::optimal}, fixed);
  solving_ = true;
  solver_.run([this, first = std::move(first), fixed]() -> io::Callback {
    try {
      return [this, first, fixed, plan = offline::solve(first.problem, options_.solve)] {
        begin(first, plan, fixed);
      };
    } catch (...) {
      return [failure = std::current_exception()] { std::rethrow_exception(failure); };
    }
  });
}

void Planner::begin(state::FirstRequests first, const Plan& plan, bool start_is_fixed) {
  solving_ = false;
  if (!same_demand(first, coordinator_.first_requests(first.start, first.origin))) return;  // so plan again
  if (!plan.found()) throw NoPlan("no plan: {}", plan.reason);
  if (!start_is_fixed) {
    const Duration spent = now() - first.origin;
    first.start += spent;
    first.origin += spent;
  }
  change().begin_run(first, plan, now());
  log::info("the run begins at {} with {}; {}", to_string(moment().to_wall(first.start)),
            report::count_of(first.ids.size(), "request"), report::describe_result(first.problem, plan));
}

}  // namespace dmcast::planner::daemon
