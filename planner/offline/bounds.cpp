#include "planner/offline/bounds.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "planner/model/timeline.hpp"
#include "planner/offline/anneal/layout.hpp"
#include "planner/offline/mip/subtree_bound.hpp"

namespace dmcast::planner::offline {
namespace {

using Form = mip::Formulation::Form;

/// Beyond these sizes the linear relaxation alone takes seconds.
constexpr std::size_t largest_spread_form = 1500;
constexpr std::size_t largest_immediate_form = 12'000;

constexpr Duration memory_tolerance = 1ms;

Amount count_lanes(const Problem& problem) {
  std::set<std::pair<NodeId, ClipId>> lanes;
  for (const Request& request : problem.requests) {
    NodeId id = request.at;
    while (id != server_node && lanes.emplace(id, request.clip).second) id = problem.network.nodes[id].parent;
  }
  return std::ssize(lanes);
}

Amount to_amount(Objective objective, double bound) {
  if (bound >= to_seconds(forever)) return unbounded;
  return std::llround(objective == Objective::traffic ? std::ceil(bound - 1e-4) : std::floor(bound * 1e6));
}

/// The score of a candidate's connections in one branch, if they keep that branch's limits.
std::optional<Score> branch_score(const Problem& problem, const mip::Branch& branch,
                                  const anneal::Candidate& candidate) {
  std::vector<Connection> part;
  std::ranges::copy_if(candidate.connections, std::back_inserter(part),
                       [&](const Connection& c) { return std::ranges::binary_search(branch.nodes, c.node); });
  const anneal::Candidate assessed = anneal::assess(problem, std::move(part));
  return assessed.valid() ? std::optional(assessed.score) : std::nullopt;
}

}  // namespace

Bounds::Bounds(const Problem& problem) : problem_(problem), branches_(mip::branches_of(problem)) {
  spreading_matters_ =
      problem.objective == Objective::max_memory ||
      std::ranges::any_of(problem.network.nodes, [](const TreeNode& n) { return n.memory.has_value(); });
  if (problem.objective == Objective::traffic) lanes_ = count_lanes(problem);
  std::ranges::stable_sort(branches_, {}, [](const mip::Branch& branch) { return branch.nodes.size(); });
  for (const mip::Branch& branch : branches_) {
    Amount& least = least_.emplace_back(0);
    for (const mip::Snapshot& snapshot : branch.snapshots)
      least = std::max(least, mip::subtree_bound(problem, snapshot));
  }
}

void Bounds::look_across_time(const Deadline& deadline) {
  if (problem_.objective == Objective::traffic) add_successive_traffic();
  const std::vector<Amount> sums = mip::least_sums_of_peaks(problem_, deadline);
  for (std::size_t i = 0; i < branches_.size(); ++i) {
    const Amount sum = sums[branches_[i].nodes.front()];
    if (sum >= unbounded || problem_.objective == Objective::total_memory)
      least_[i] = std::max(least_[i], sum);
    if (problem_.objective != Objective::max_memory) continue;
    for (const NodeId id : branches_[i].nodes) {
      if (problem_.network.nodes[id].children.empty()) least_[i] = std::max(least_[i], sums[id]);
    }
  }
}

void Bounds::add_successive_traffic() {
  const std::vector<Duration> earliest = earliest_starts(problem_);
  for (std::size_t i = 0; i < branches_.size(); ++i) {
    Amount sum = 0;
    for (const mip::Snapshot& snapshot :
         mip::successive_snapshots(problem_.network, branches_[i], earliest)) {
      sum = std::min(sum + mip::subtree_bound(problem_, snapshot), unbounded);
    }
    least_[i] = std::max(least_[i], sum);
  }
}

Amount Bounds::least_value() const {
  Amount all = 0;
  for (const Amount least : least_) {
    all =
        problem_.objective == Objective::max_memory ? std::max(all, least) : std::min(all + least, unbounded);
  }
  return std::max(all, lanes_);
}

Amount Bounds::good_enough() const {
  return least_value() + (problem_.objective == Objective::traffic ? 0 : memory_tolerance.count());
}

std::optional<Form> Bounds::form_for(const mip::Snapshot& snapshot) const {
  if (spreading_matters_ &&
      mip::Formulation::size_of(problem_, snapshot, Form::spread) <= largest_spread_form) {
    return Form::spread;
  }
  if (mip::Formulation::size_of(problem_, snapshot, Form::immediate) <= largest_immediate_form)
    return Form::immediate;
  return std::nullopt;
}

bool Bounds::within_reach() const {
  return std::ranges::any_of(branches_,
                             [&](const mip::Branch& b) { return form_for(b.snapshots.front()).has_value(); });
}

bool Bounds::exact() const {
  return std::ranges::all_of(branches_, [&](const mip::Branch& branch) {
    const mip::Snapshot& snapshot = branch.snapshots.front();
    return snapshot.whole && form_for(snapshot) == (spreading_matters_ ? Form::spread : Form::immediate);
  });
}

void Bounds::tighten(anneal::Candidate& best, int nodes, const Deadline& deadline) {
  for (std::size_t i = 0; i < branches_.size(); ++i) {
    if (deadline.passed() || infeasible() || proves_optimal(best)) return;
    tighten_branch(i, best, nodes, deadline);
  }
}

void Bounds::tighten_branch(std::size_t index, anneal::Candidate& best, int nodes, const Deadline& deadline) {
  mip::Branch& branch = branches_[index];
  const Objective objective = problem_.objective;
  const std::optional<Score> known = branch_score(problem_, branch, best);
  mip::Program::Limits limits{.nodes = nodes};
  if (known) {
    // Under max-memory, a branch below another's bound cannot matter.
    if (known->value <= (objective == Objective::max_memory ? least_value() : least_[index])) return;
    const double step = objective == Objective::traffic ? 0.5 : to_seconds(memory_tolerance) / 2;
    limits.cutoff = plan_value(objective, static_cast<double>(known->value)) - step;
  }
  // Branching is slow, so beside a valid plan it is kept for the snapshot with the highest relaxation.
  const std::size_t count = known && nodes > 0 ? 1 : branch.snapshots.size();
  std::pair<double, std::size_t> highest;
  for (std::size_t i = 0; i < count; ++i) {
    const mip::Snapshot& snapshot = branch.snapshots[i];
    const auto form = form_for(snapshot);
    if (!form || deadline.passed()) continue;
    const mip::Formulation formulation(problem_, snapshot, *form);
    const mip::Program::Outcome outcome = formulation.program().solve(limits, deadline);
    const bool settled = known && outcome.bound >= limits.cutoff;
    least_[index] = settled ? known->value : std::max(least_[index], to_amount(objective, outcome.bound));
    if (settled || least_[index] >= unbounded) return;
    highest = std::max(highest, {outcome.bound, i});
    if (!snapshot.whole || outcome.solution.empty()) continue;

    std::vector<Connection> starts = formulation.starts(outcome.solution);
    std::ranges::copy_if(best.connections, std::back_inserter(starts), [&](const Connection& c) {
      return !std::ranges::binary_search(branch.nodes, c.node);
    });
    anneal::Candidate found = anneal::assess(problem_, anneal::Layout(problem_, starts).connections());
    const std::optional<Score> score = branch_score(problem_, branch, found);
    if (score ? !known || score < known : found.better_than(best)) best = std::move(found);
  }
  std::swap(branch.snapshots.front(), branch.snapshots[highest.second]);
}

}  // namespace dmcast::planner::offline
