#include <algorithm>
#include <cmath>

#include "planner/offline/mip/formulation.hpp"

namespace dmcast::planner::offline::mip {
namespace {

/// Rows count in millions of the limit's unit, so that their factors are near 1.
double millions(Amount amount) {
  return static_cast<double>(amount) / 1e6;
}

/// No ring of this clip takes less for each second that it spans, in millions of bytes.
double least_ring_rate(const protocol::ClipProfile& profile) {
  double rate =
      profile.length < forever ? static_cast<double>(profile.packets) / to_seconds(profile.length) : HUGE_VAL;
  for (const auto& window : profile.windows) {
    rate = std::min(rate, static_cast<double>(window.packets) / to_seconds(window.length));
  }
  return rate * millions(protocol::block_size.count) / protocol::packets_per_block;
}

void append(Program::Sum& sum, const Program::Sum& more) {
  sum.insert(sum.end(), more.begin(), more.end());
}

}  // namespace

void Formulation::add_to_totals(NodeId id, ClipId clip_id, const Cells& cells) {
  const TreeNode& node = problem_.network.nodes[id];
  const Clip& clip = problem_.network.clips[clip_id];
  const Amount cost = stream_cost(node, clip);
  Totals& totals = totals_[id];
  for (const Cell& cell : cells) {
    totals.connections.push_back({cell.starts});
    totals.link.push_back({cell.starts, limits_bit_rate(node) ? millions(cost) : 1});
    totals.seconds.push_back({cell.held, to_seconds(cell.gap)});
  }
  if (!limits_bytes(node) || !clip.profile) return;
  // A line below ring_bytes(). The slack counts only if no ring can reach the length of the clip.
  const double rate = least_ring_rate(*clip.profile);
  const Cells& all = lanes_.lower_bound({clip_id, 0})->second;
  const Duration widest = all.back().time - all.front().time + all.front().gap + ring_slack(node);
  const double slack = widest < clip.length ? to_seconds(ring_slack(node)) : 0;
  const double empty_ring = millions(buffer_cost(node, clip, {}));
  for (const Cell& cell : cells) {
    totals.least_bytes.push_back({cell.starts, empty_ring});
    totals.linear_bytes.push_back({cell.starts, millions(protocol::block_size.count) + rate * slack});
    totals.linear_bytes.push_back({cell.held, rate * to_seconds(cell.gap)});
  }
}

/// Lemma 5.2 turns any plan into an immediate one by moving memory up the tree, so in that form a limit
/// on one relay is no longer valid, but the sum of a subtree's limits is.
std::vector<NodeId> Formulation::pool_of(NodeId id) const {
  std::vector<NodeId> pool{id};
  for (std::size_t i = 0; form_ == Form::immediate && i < pool.size(); ++i) {
    std::ranges::copy_if(problem_.network.nodes[pool[i]].children, std::back_inserter(pool),
                         [&](NodeId child) { return totals_.contains(child); });
  }
  return pool;
}

void Formulation::add_limits() {
  const auto& nodes = problem_.network.nodes;
  for (const auto& [id, totals] : totals_) {
    const TreeNode& node = nodes[id];
    if (const Amount limit = booked_link_limit(problem_.network, node); limit < unbounded) {
      program_.add_at_most(totals.link, limits_bit_rate(node) ? millions(limit) : static_cast<double>(limit));
    }
    if (limits_bytes(node)) program_.add_at_most(totals.least_bytes, millions(memory_limit(node)));

    const std::vector<NodeId> pool = pool_of(id);
    const auto alike = [&](NodeId other) {
      return nodes[other].memory && limits_bytes(nodes[other]) == limits_bytes(nodes[pool.front()]);
    };
    if (!std::ranges::all_of(pool, alike)) continue;
    Program::Sum held;
    double limit = 0;
    for (const NodeId member : pool) {
      append(held, limits_bytes(node) ? totals_.at(member).linear_bytes : totals_.at(member).seconds);
      limit += millions(memory_limit(nodes[member]));
    }
    program_.add_at_most(held, limit);
  }
}

void Formulation::add_objective() {
  if (problem_.objective != Objective::max_memory) {
    const bool traffic = problem_.objective == Objective::traffic;
    for (const auto& [id, totals] : totals_) program_.add_cost(traffic ? totals.connections : totals.seconds);
    return;
  }
  const Variable maximum = program_.add_variable(0, to_seconds(forever));
  program_.add_cost({{maximum}});
  for (const auto& [id, totals] : totals_) {
    const std::vector<NodeId> pool = pool_of(id);
    Program::Sum excess{{maximum, -static_cast<double>(pool.size())}};
    for (const NodeId member : pool) append(excess, totals_.at(member).seconds);
    program_.add_at_most(excess, 0);
  }
}

}  // namespace dmcast::planner::offline::mip
