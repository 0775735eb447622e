#include "planner/offline/shortage.hpp"

#include <algorithm>

#include "common/base/error.hpp"
#include "planner/model/checker.hpp"
#include "planner/offline/anneal/anneal.hpp"
#include "planner/offline/best.hpp"

namespace dmcast::planner::offline {
namespace {

constexpr std::size_t most_limits_tried = 4;

constexpr Duration trial_budget = 500ms;

/// A relay's memory, or the link into it.
struct Limit {
  NodeId node = 0;
  bool link = false;

  bool operator==(const Limit&) const = default;
};

Amount allowed(const Problem& problem, Limit limit) {
  const TreeNode& node = problem.network.nodes[limit.node];
  return limit.link ? booked_link_limit(problem.network, node) : memory_limit(node);
}

Amount taken(const std::vector<Usage>& usage, Limit limit) {
  return limit.link ? usage[limit.node].link : usage[limit.node].memory;
}

Amount round_up(Amount amount, Amount step) {
  return (amount + step - 1) / step * step;
}

/// The least multiple of a unit that has three digits at most, which to_string() prints exactly.
Amount round_for_print(Amount amount, Amount unit_ratio) {
  Amount unit = 1;
  while (amount / unit >= unit_ratio) unit *= unit_ratio;
  const Amount step = amount / unit < 10 && unit > 1 ? unit / (unit_ratio == 1000 ? 10 : 4) : unit;
  return round_up(amount, step);
}

/// The change that lets bookings take `amount`, rounded up to what a person would type.
Change change_to(const Problem& problem, Limit limit, Amount amount) {
  const TreeNode& node = problem.network.nodes[limit.node];
  if (!limit.link && limits_bytes(node))
    return {limit.node, config::Memory(Bytes{round_for_print(amount, 1024)})};
  if (!limit.link)
    return {limit.node, config::Memory(Duration{round_up(amount, amount < 10'000'000 ? 1000 : 1'000'000)})};
  TreeNode wide = node;
  wide.bandwidth = limits_bit_rate(node) ? config::Bandwidth(BitRate{unbounded}) : config::Streams{unbounded};
  amount += unbounded - booked_link_limit(problem.network, wide);  // the reserve
  if (limits_bit_rate(node)) return {limit.node, config::Bandwidth(BitRate{round_for_print(amount, 1000)})};
  return {limit.node, config::Bandwidth(config::Streams{amount})};
}

/// The limits that the candidate breaks, the worst first.
std::vector<Limit> broken_limits(const Problem& problem, const std::vector<Usage>& usage) {
  std::vector<Limit> broken;
  for (NodeId id = 1; id < usage.size(); ++id) {
    for (const Limit limit : {Limit{id, true}, Limit{id, false}}) {
      if (taken(usage, limit) > allowed(problem, limit)) broken.push_back(limit);
    }
  }
  std::ranges::stable_sort(broken, std::greater{}, [&](Limit limit) {
    return anneal::overload_of(taken(usage, limit), allowed(problem, limit));
  });
  return broken;
}

/// What a valid plan takes of the limit once it is raised to `amount`, if one is found.
std::optional<Amount> try_limit(const Problem& problem, Limit limit, Amount amount,
                                const anneal::Candidate& closest, const Deadline& deadline) {
  const Problem changed = with_changes(problem, {change_to(problem, limit, amount)});
  Bounds bounds(changed);
  if (bounds.infeasible()) return std::nullopt;
  const anneal::Candidate found =
      find_best(changed, closest.connections, bounds, {trial_budget, deadline, deadline, true});
  if (!found.valid() || !check_plan(changed, found.connections).empty()) return std::nullopt;
  return taken(measure_usage(changed.network, found.connections), limit);
}

/// Bisects for the least value of one limit that does, to within a hundredth.
std::optional<Change> least_change(const Problem& problem, Limit limit, const anneal::Candidate& closest,
                                   const Deadline& deadline) {
  constexpr Amount ample = 1'000'000'000'000'000;
  Amount too_little = allowed(problem, limit);
  auto enough = try_limit(problem, limit, ample, closest, deadline.part(0.3));
  if (!enough || *enough <= too_little) return std::nullopt;
  while (*enough - too_little > std::max<Amount>(1, *enough / 100) && !deadline.passed()) {
    const Amount middle = too_little + (*enough - too_little) / 2;
    const auto used = try_limit(problem, limit, middle, closest, deadline.part(0.3));
    if (used && *used < *enough) enough = std::max(*used, too_little + 1);
    if (!used || *used > middle) too_little = middle;
  }
  return change_to(problem, limit, *enough);
}

/// A proof that there is no plan ends the search early, so the miss may be wider than it need be.
anneal::Candidate come_closer(const Problem& problem, const anneal::Candidate& miss,
                              const Deadline& deadline) {
  const double moves_each = std::min(300.0, 3e5 / static_cast<double>(problem.requests.size()));
  if (deadline.passed()) return miss;
  anneal::Candidate closer = anneal::anneal(problem, miss, {.moves_each = moves_each, .heat = 0.1}, deadline);
  return closer.valid() ? miss : closer;
}

/// The broken limits of one kind, then the limits of that kind on the way from them to the server.
std::vector<Limit> suspects(const Problem& problem, const std::vector<Limit>& broken, bool link) {
  std::vector<Limit> limits;
  std::ranges::copy_if(broken, std::back_inserter(limits), [&](Limit limit) { return limit.link == link; });
  for (NodeId id = broken.front().node; id != server_node; id = problem.network.nodes[id].parent) {
    const Limit limit{id, link};
    if (allowed(problem, limit) < unbounded && std::ranges::find(limits, limit) == limits.end())
      limits.push_back(limit);
  }
  limits.resize(std::min(limits.size(), most_limits_tried));
  return limits;
}

}  // namespace

Problem with_changes(Problem problem, const Remedy& remedy) {
  for (const Change& change : remedy) {
    TreeNode& node = problem.network.nodes[change.node];
    if (const auto* memory = std::get_if<config::Memory>(&change.limit)) node.memory = *memory;
    if (const auto* bandwidth = std::get_if<config::Bandwidth>(&change.limit)) node.bandwidth = *bandwidth;
  }
  return problem;
}

std::vector<Remedy> find_remedies(const Problem& problem, const anneal::Candidate& miss,
                                  const Deadline& deadline) {
  const anneal::Candidate closest = come_closer(problem, miss, deadline.part(0.3));
  const std::vector<Usage> usage = measure_usage(problem.network, closest.connections);
  const std::vector<Limit> broken = broken_limits(problem, usage);
  std::vector<Remedy> remedies;
  for (const bool link : {broken.front().link, !broken.front().link}) {
    const Deadline until = link == broken.front().link ? deadline.part(0.6) : deadline;
    for (const Limit limit : suspects(problem, broken, link)) {
      if (until.passed()) break;
      if (const auto change = least_change(problem, limit, closest, until)) {
        remedies.push_back({*change});
        break;
      }
    }
  }
  if (!remedies.empty()) return remedies;
  Remedy all;
  for (const Limit limit : broken) all.push_back(change_to(problem, limit, taken(usage, limit)));
  if (!check_plan(with_changes(problem, all), closest.connections).empty()) {
    throw Failure("the planner could not verify its own advice; this is a bug");
  }
  return {all};
}

}  // namespace dmcast::planner::offline
