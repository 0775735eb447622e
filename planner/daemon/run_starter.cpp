#include "planner/daemon/run_starter.hpp"

#include "common/base/log.hpp"
#include "common/base/text.hpp"
#include "planner/daemon/planner.hpp"
#include "planner/report/text.hpp"

namespace dmcast::planner::daemon {
namespace {

std::string first_few(std::vector<std::string> names) {
  constexpr std::size_t most = 8;
  if (names.size() > most) {
    const std::size_t more = names.size() - most;
    names.resize(most);
    names.push_back(fmt::format("and {} more", more));
  }
  return join(names, ", ");
}

}  // namespace

std::vector<std::string> RunStarter::awaited() const {
  if (planner_.state().run.start()) return {};
  if (solving_) return {"the plan"};
  const Planner::Options& options = planner_.options();
  const bool patient = !clips_ready_at_ || monotonic_now() < *clips_ready_at_ + options.wait_for_nodes;
  return state::awaited(planner_.state(), patient, patient && options.wait_for_clients);
}

void RunStarter::poll() {
  const state::State& state = planner_.state();
  if (solving_) return;
  if (!clips_ready_at_ && state::awaited(state, false, false).empty()) clips_ready_at_ = monotonic_now();
  if (const std::string waiting = first_few(awaited()); !waiting.empty()) {
    if (monotonic_now() > planner_.started() + 2s && std::exchange(last_awaited_, waiting) != waiting)
      log::info("waiting for {}", waiting);
    return;
  }
  const bool fixed = has_dates(state);
  const ClusterTime now = planner_.now();
  const Duration warm_up = state.tree().node(server_node).lead + 500ms;
  const offline::SolveOptions& options = planner_.options().solve;
  const auto first = std::make_shared<state::FirstRequests>(
      first_requests(state, now + warm_up + (fixed ? options.time_limit : 0s), now));
  if (first->ids.empty()) {
    first->subproblem.plan.status = PlanStatus::optimal;
    return begin(*first, fixed);
  }
  solving_ = true;
  planner_.solver().solve(first->subproblem.problem, options, [this, first, fixed](std::future<Plan>& plan) {
    solving_ = false;
    first->subproblem.plan = plan.get();
    begin(*first, fixed);
  });
}

void RunStarter::begin(state::FirstRequests& first, bool start_is_fixed) {
  online::Subproblem& solved = first.subproblem;
  if (!is_current(solved, planner_.state().tree()) ||
      first.ids != first_requests(planner_.state(), first.start, solved.origin).ids)
    return;  // so plan again
  if (!solved.plan.found()) throw Planner::NoPlan("no plan: {}", solved.plan.reason);
  if (!start_is_fixed) {
    const Duration spent = planner_.now() - solved.origin;
    first.start += spent;
    solved.origin += spent;
  }
  planner_.place_misfits(begin_run(planner_.change(), first, planner_.now()));
  log::info("the run begins at {} with {}; {}", to_string(planner_.moment().to_wall(first.start)),
            report::count_of(first.ids.size(), "request"),
            report::describe_result(solved.problem, solved.plan));
}

}  // namespace dmcast::planner::daemon
