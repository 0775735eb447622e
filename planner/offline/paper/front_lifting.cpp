#include "planner/offline/paper/front_lifting.hpp"

#include <algorithm>
#include <queue>
#include <span>

namespace dmcast::planner::offline::paper {
namespace {

using Fronts = std::vector<std::vector<Duration>>;

constexpr std::size_t largest_table = 10'000'000;

std::vector<std::size_t> select_greedily(const Fronts& fronts, std::size_t extra, Duration enough) {
  std::vector<std::size_t> taken(fronts.size());
  std::priority_queue<std::pair<Duration, std::size_t>> next_gaps;
  const auto offer = [&](std::size_t i) {
    if (taken[i] + 1 < fronts[i].size()) next_gaps.emplace(fronts[i][taken[i] + 1] - fronts[i][taken[i]], i);
  };
  for (std::size_t i = 0; i < fronts.size(); ++i) {
    enough -= fronts[i][0];
    offer(i);
  }
  for (; extra > 0 && enough > 0s && !next_gaps.empty(); --extra) {
    const auto [gap, i] = next_gaps.top();
    next_gaps.pop();
    enough -= gap;
    ++taken[i];
    offer(i);
  }
  return taken;
}

/// A connection on its way down the stick, and the demands that it still has to serve.
struct Stream {
  Duration start{};
  std::span<const HubDemand> demands;
};

/// Gives a relay up to `share` of the fronts of the streams into it, and returns the streams out of it.
/// Each demand whose gap is lifted needs a stream of its own from there on.
std::vector<Stream> lift_to(NodeId relay, const std::vector<Stream>& in, Amount capacity_out, Duration share,
                            std::vector<Connection>& solution) {
  Fronts fronts;
  for (const Stream& stream : in) {
    auto& front = fronts.emplace_back();
    for (const HubDemand& demand : stream.demands) front.push_back(demand.start - stream.start);
  }
  const auto extra = static_cast<std::size_t>(std::max<Amount>(capacity_out - std::ssize(in), 0));
  const std::vector<std::size_t> taken = select_fronts(fronts, extra, share);
  std::vector<Stream> out;
  for (std::size_t i = 0; i < in.size(); ++i) {
    const Duration lifted = std::min(fronts[i][taken[i]], share);
    share -= lifted;
    std::span<const HubDemand> rest = in[i].demands;
    solution.push_back({relay, rest[0].clip, in[i].start, lifted});
    for (; rest[0].start < in[i].start + lifted; rest = rest.subspan(1))
      out.push_back({rest[0].start, rest.first(1)});
    out.push_back({in[i].start + lifted, rest});
  }
  return out;
}

/// Lifts up to `share` to each relay above the hub. Returns what is left at the hub.
Duration spread(const Network& network, const Broom& broom, std::vector<Stream> streams, Duration share,
                std::vector<Connection>& solution) {
  for (std::size_t level = 0; level + 1 < broom.stick.size(); ++level) {
    const TreeNode& node = network.nodes[broom.stick[level]];
    const Duration room = limits_bytes(node) ? share : std::min(share, Duration{memory_limit(node)});
    streams = lift_to(broom.stick[level], streams, broom.capacities[level + 1], room, solution);
  }
  Duration left{};
  for (const Stream& stream : streams) {
    const HubDemand& last = stream.demands.back();
    left +=
        solution
            .emplace_back(Connection{broom.stick.back(), last.clip, stream.start, last.start - stream.start})
            .buffer;
  }
  return left;
}

/// Bisects for the least share that leaves the hub no more than that.
std::vector<Connection> level_broom(const Problem& problem, const Broom& broom, const Deadline& deadline) {
  std::vector<Stream> streams;
  Duration enough{};
  for (const Connection& c : solve_collapsed(problem, broom, chandelier_total_memory)) {
    streams.push_back({c.start,
                       {std::ranges::lower_bound(broom.demands, HubDemand{c.clip, c.start}),
                        std::ranges::upper_bound(broom.demands, HubDemand{c.clip, c.start + c.buffer})}});
    enough += c.buffer;
  }
  const TreeNode& hub = problem.network.nodes[broom.stick.back()];
  const Duration hub_room{limits_bytes(hub) ? unbounded : memory_limit(hub)};
  std::vector<Connection> best;
  spread(problem.network, broom, streams, 0s, best);
  for (Duration too_little = -1us; enough - too_little > 1us && !deadline.passed();) {
    const Duration share = too_little + (enough - too_little) / 2;
    std::vector<Connection> solution;
    if (spread(problem.network, broom, streams, share, solution) <= std::min(share, hub_room)) {
      enough = share;
      best = std::move(solution);
    } else {
      too_little = share;
    }
  }
  return best;
}

}  // namespace

std::vector<std::size_t> select_fronts(const Fronts& fronts, std::size_t extra, Duration enough) {
  std::size_t choices = 0;
  for (const auto& front : fronts) choices += std::min(front.size() - 1, extra) + 1;
  extra = std::min(extra, choices - fronts.size());
  if (choices * extra > largest_table) return select_greedily(fronts, extra, enough);

  // gains[i][k]: the most that the first i buffers gain with k extra streams.
  std::vector gains(fronts.size() + 1, std::vector<Duration>(extra + 1));
  for (std::size_t i = 0; i < fronts.size(); ++i) {
    for (std::size_t k = 0; k <= extra; ++k) {
      for (std::size_t x = 0; x <= k && x < fronts[i].size(); ++x) {
        gains[i + 1][k] = std::max(gains[i + 1][k], gains[i][k - x] + fronts[i][x]);
      }
    }
  }
  std::size_t k = 0;
  while (gains.back()[k] < std::min(enough, gains.back().back())) ++k;
  std::vector<std::size_t> taken(fronts.size());
  for (std::size_t i = fronts.size(); i-- > 0; k -= taken[i]) {
    while (gains[i][k - taken[i]] + fronts[i][taken[i]] != gains[i + 1][k]) ++taken[i];
  }
  return taken;
}

std::vector<Connection> broom_max_memory(const Problem& problem, const Deadline& deadline) {
  std::vector<Connection> solution;
  for (const Broom& broom : brooms_of(problem)) {
    std::ranges::copy(level_broom(problem, broom, deadline), std::back_inserter(solution));
  }
  return solution;
}

}  // namespace dmcast::planner::offline::paper
