#include <algorithm>
#include <array>
#include <bit>

#include "planner/model/checker.hpp"
#include "tests/planner/support/problems.hpp"

namespace dmcast::planner {
namespace {

/// A set of the eight points: eight minutes of one clip, or four each of two.
using Points = unsigned;
constexpr Points all_points = 255;
/// For each set of points that a relay's parent can send, the least value of the relay's subtree.
using Table = std::array<Amount, all_points + 1>;

Amount combine(Objective objective, Amount a, Amount b) {
  return objective == Objective::max_memory ? std::max(a, b) : std::min(a + b, unbounded);
}

Table table_of(const Problem& problem, NodeId id) {
  const TreeNode& node = problem.network.nodes[id];
  const bool two_clips = problem.network.clips.size() == 2;
  Points requested = 0;
  for (const Request& request : problem.requests) {
    if (request.at == id) requested |= 1U << (4 * static_cast<int>(request.clip) + request.start / 1min);
  }
  Table below{};
  for (const NodeId child : node.children) {
    std::ranges::transform(below, table_of(problem, child), below.begin(),
                           [&](Amount a, Amount b) { return combine(problem.objective, a, b); });
  }
  if (id == server_node) return below;

  Table table;
  table.fill(unbounded);
  for (Points covered = requested; covered <= all_points; covered = (covered + 1) | requested) {
    const Points holdable = covered & covered << 1 & (two_clips ? ~0x10U : ~0U);
    for (Points held = holdable;; held = (held - 1) & holdable) {
      const Points starts = covered & ~held;
      const Amount memory = Duration(std::popcount(held) * 1min).count();
      if (std::popcount(starts) <= link_limit(node) && memory <= memory_limit(node)) {
        const Amount own = problem.objective == Objective::traffic ? std::popcount(starts) : memory;
        table[starts] = std::min(table[starts], combine(problem.objective, own, below[covered]));
      }
      if (held == 0) break;
    }
  }
  for (Points sent = 0; sent <= all_points; ++sent) {
    for (Points point = 1; point <= sent; point *= 2)
      table[sent] = std::min(table[sent], table[sent & ~point]);
  }
  return table;
}

/// Tries each set of starts at each relay from `id` up, with buffers just long enough.
void enumerate(const Problem& problem, NodeId id, const std::vector<Connection>& below,
               std::optional<Amount>& least) {
  if (id == server_node) {
    if (check_plan(problem, below).empty())
      least = std::min(least.value_or(unbounded), value_of(problem, below));
    return;
  }
  std::vector<Connection> demands;
  for (const Request& request : problem.requests) {
    if (request.at == id) demands.push_back({id, request.clip, request.start});
  }
  for (const Connection& c : below) {
    if (problem.network.nodes[c.node].parent == id) demands.push_back({id, c.clip, c.start});
  }
  std::ranges::sort(demands);
  Points forced = 0;
  for (std::size_t i = 0; i < demands.size(); ++i) {
    if (i == 0 || demands[i].clip != demands[i - 1].clip) forced |= 1U << i;
  }
  for (Points starts = forced; starts < 1U << demands.size(); starts = (starts + 1) | forced) {
    std::vector<Connection> plan = below;
    for (std::size_t i = 0; i < demands.size(); ++i) {
      if ((starts >> i & 1) != 0) plan.push_back(demands[i]);
      plan.back().buffer = demands[i].start - plan.back().start;
    }
    enumerate(problem, id - 1, plan, least);
  }
}

}  // namespace

std::optional<Amount> brute_force(const Problem& problem) {
  const Amount least = table_of(problem, server_node)[all_points];
  return least < unbounded ? std::optional(least) : std::nullopt;
}

std::optional<Amount> brute_force_by_checker(const Problem& problem) {
  std::optional<Amount> least;
  enumerate(problem, problem.network.nodes.size() - 1, {}, least);
  return least;
}

}  // namespace dmcast::planner
