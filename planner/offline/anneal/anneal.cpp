#include "planner/offline/anneal/anneal.hpp"

#include <cmath>

#include "planner/offline/anneal/energy.hpp"
#include "planner/offline/anneal/moves.hpp"

namespace dmcast::planner::offline::anneal {
namespace {

constexpr int stage_count = 60;
constexpr double last_heat = 0.002;
constexpr std::size_t moves_between_clock_readings = 64;

void keep_if_better(Layout& layout, Candidate& best) {
  const LayoutUsage& usage = layout.usage();
  Candidate now{.score = usage.score()};
  for (NodeId node = 1; node < usage.size(); ++node) {
    const LayoutUsage::Account& account = usage[node];
    if (!account.over()) continue;
    now.overload += overload_of(account.link.peak(), account.link.limit()) +
                    overload_of(account.memory().peak(), account.memory().limit());
  }
  if (!now.better_than(best)) return;
  now.connections = layout.connections();
  best = std::move(now);
}

}  // namespace

Candidate anneal(const Problem& problem, Candidate start, const Round& round, const Deadline& deadline) {
  Layout layout(problem, start.connections);
  Random random(round.seed);
  Moves moves(problem, layout, random);
  Energy energy(problem, layout);
  Candidate best = std::move(start);
  if (moves.size() == 0) return best;
  const double stage_moves =
      round.moves_each.value_or(HUGE_VAL) * static_cast<double>(moves.size()) / stage_count;

  for (int stage = 0; stage < stage_count && !deadline.passed(); ++stage) {
    const double progress = stage / (stage_count - 1.0);
    const double temperature = energy.unit() * round.heat * std::pow(last_heat / round.heat, progress);
    const Deadline stage_end = round.moves_each ? deadline : deadline.part(1.0 / (stage_count - stage));
    energy.retune(progress);
    for (std::size_t made = 1; static_cast<double>(made - 1) < stage_moves; ++made) {
      moves.make_one();
      const double change = energy.change();
      if (change <= 0 || (change < 20 * temperature && random.chance(std::exp(-change / temperature)))) {
        energy.accept();
        layout.commit();
      } else {
        layout.rollback();
      }
      if (made % moves_between_clock_readings == 0 && stage_end.passed()) break;
    }
    keep_if_better(layout, best);
    if (best.valid() && best.score.value <= round.enough) break;
  }
  return best;
}

}  // namespace dmcast::planner::offline::anneal
