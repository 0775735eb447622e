#include "planner/offline/best.hpp"

#include <algorithm>
#include <climits>
#include <cmath>

#include "planner/model/timeline.hpp"
#include "planner/offline/anneal/anneal.hpp"
#include "planner/offline/paper/front_lifting.hpp"

namespace dmcast::planner::offline {
namespace {

/// What an ordinary machine does in a second, with a margin.
constexpr double moves_a_second_at_once = 1e6;
constexpr double moves_a_second_over_time = 2e5;

constexpr double first_round_moves = 2;
constexpr double round_growth = 3;
/// Rounds without gain end the search, but only once they are long enough to mean something.
constexpr double least_moves_to_give_up = 10'000;
constexpr int patience = 3;
/// In requests and connections. Below it, time is better spent in CBC than in more rounds.
constexpr double size_that_cbc_settles = 300;
constexpr int nodes_for_a_bound = 100;

class Search {
 public:
  Search(const Problem& problem, Bounds& bounds, const Effort& effort)
      : problem_(problem),
        bounds_(bounds),
        effort_(effort),
        best_(anneal::assess(problem, paper::tree_heuristic(problem))) {}

  void try_other_starts(const std::vector<Connection>& hint) {
    if (!hint.empty()) offer(anneal::assess(problem_, hint));
    const bool traffic = problem_.objective == Objective::traffic;
    if (traffic || !best_.valid())
      offer(anneal::assess(problem_, paper::tree_heuristic(problem_, paper::chandelier_min_traffic)));
    if (!paper::broom_misfit(problem_).empty() || deadline().passed()) return;
    offer(anneal::assess(problem_, paper::broom_total_memory(problem_)));
    if (problem_.objective == Objective::max_memory || !best_.valid()) {
      offer(anneal::assess(problem_, paper::broom_max_memory(problem_, deadline().part(0.5))));
    }
  }

  anneal::Candidate run() {
    size_ = static_cast<double>(problem_.requests.size() + best_.connections.size());

    if (!at_once_ && !finished()) bounds_.look_across_time(deadline());
    if (bounds_.within_reach()) {
      const bool exact = bounds_.exact();
      const bool small = size_ < size_that_cbc_settles;
      const double moves =
          (at_once_ ? moves_a_second_at_once : moves_a_second_over_time) * to_seconds(effort_.budget);
      anneal_for(moves * (exact || small || effort_.first_valid ? 0.5 : 0.05), exact && small ? 1 : patience);
      tighten(0);
      if (exact || small) tighten(exact && !effort_.first_valid ? INT_MAX : nodes_for_a_bound);
      if (exact) break_ties_by_annealing();
    } else if (effort_.first_valid) {
      anneal_for(std::max(moves_a_second_over_time, size_ * moves_each_), 1);
    }
    if (!effort_.first_valid) anneal_for(HUGE_VAL, best_.valid() ? patience : 2 * patience);
    return std::move(best_);
  }

 private:
  const Deadline& deadline() const {
    return best_.valid() ? effort_.deadline : effort_.deadline_without_plan;
  }
  Amount enough() const { return effort_.first_valid ? unbounded : bounds_.good_enough(); }
  bool finished() const {
    return bounds_.infeasible() || (best_.valid() && best_.score.value <= enough()) || deadline().passed();
  }

  void offer(anneal::Candidate other) {
    if (other.better_than(best_)) best_ = std::move(other);
  }

  void tighten(int nodes) {
    if (!finished()) bounds_.tighten(best_, nodes, deadline());
  }

  /// Rounds of growing length, each from the best so far, until so many in a row gain nothing.
  void anneal_for(double moves, int most_idle) {
    while (idle_ < most_idle && !finished() && moves_each_ * size_ <= moves) {
      anneal::Round round{moves_each_, heat(), ++seed_, enough()};
      // A round that the deadline would cut off hot is paced by the clock instead, and ends the search.
      if (last_round_ * round_growth * (1 + round_growth) > deadline().left() && moves == HUGE_VAL)
        round.moves_each.reset();
      const auto before = std::pair(best_.overload, best_.score.value);
      const Duration began = monotonic_now();
      best_ = anneal::anneal(problem_, std::move(best_), round, deadline());
      last_round_ = monotonic_now() - began;
      const bool gained = std::pair(best_.overload, best_.score.value) < before;
      idle_ = gained || moves_each_ * size_ < least_moves_to_give_up ? 0 : idle_ + 1;
      moves -= moves_each_ * size_;
      moves_each_ *= round_growth;
    }
  }

  /// A short round cannot cool from a high temperature.
  double heat() const { return std::min(1.5, (at_once_ ? 0.003 : 0.03) * moves_each_); }

  /// CBC is blind to what breaks a tie.
  void break_ties_by_annealing() {
    if (effort_.first_valid || !best_.valid() || deadline().passed()) return;
    best_ = anneal::anneal(problem_, std::move(best_), {100, 0.01, ++seed_, -1}, deadline());
  }

  const Problem& problem_;
  Bounds& bounds_;
  const Effort& effort_;
  anneal::Candidate best_;
  bool at_once_ = all_at_once(problem_);
  double size_ = 0;
  double moves_each_ = first_round_moves;
  Duration last_round_{};
  int idle_ = 0;
  std::uint64_t seed_ = 0;
};

}  // namespace

anneal::Candidate find_best(const Problem& problem, const std::vector<Connection>& hint, Bounds& bounds,
                            const Effort& effort) {
  Search search(problem, bounds, effort);
  search.try_other_starts(hint);
  return search.run();
}

}  // namespace dmcast::planner::offline
