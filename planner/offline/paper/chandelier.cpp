#include "planner/offline/paper/chandelier.hpp"

#include <algorithm>
#include <set>

#include "common/base/error.hpp"
#include "planner/offline/paper/peak_tree.hpp"

namespace dmcast::planner::offline::paper {
namespace {

/// A hub's demands, sorted, and those of them at which a connection starts. By Lemma 4.1 each connection
/// serves the demands up to the next one.
class Hub {
 public:
  explicit Hub(Chandelier chandelier)
      : given_(std::move(chandelier)),
        node_(given_.network.nodes[given_.hub]),
        link_limit_(given_.capacity.value_or(booked_link_limit(given_.network, node_))) {
    auto& demands = given_.demands;
    std::ranges::sort(demands);
    demands.erase(std::unique(demands.begin(), demands.end()), demands.end());
    link_ = tree_of([this](std::size_t i) { return on_link(i); });
    for (std::size_t i = 0; i < demands.size(); ++i) {
      const bool first_of_clip = i == 0 || demands[i].clip != demands[i - 1].clip;
      stream_costs_.push_back(first_of_clip ? stream_cost(node_, clip_of(i)) : stream_costs_.back());
      if (first_of_clip) {
        starts_.insert(i);
        link_.add(on_link(i), stream_costs_[i]);
      } else {
        gaps_.emplace_back(demands[i - 1].start - demands[i].start, i);
      }
    }
    starts_.insert(demands.size());
    std::ranges::sort(gaps_);
  }

  void cut_while_link_has_room() {
    for (const auto& [order, i] : gaps_) {
      if (link_has_room(i)) cut(i);
    }
  }

  void cut_until_memory_fits() {
    memory_ = tree_of([this](std::size_t i) { return in_memory(i, i + 1); });
    for (auto i = starts_.begin(); std::next(i) != starts_.end(); ++i) hold(*i, *std::next(i), 1);
    for (const auto& [order, i] : gaps_) {
      const auto next = starts_.upper_bound(i);
      const std::size_t first = *std::prev(next);
      const bool fits = memory_.highest(in_memory(i - 1, i + 1)) <= memory_limit(node_);
      if (fits || !link_has_room(i)) continue;
      hold(first, *next, -1);
      hold(first, i, 1);
      hold(i, *next, 1);
      cut(i);
    }
  }

  std::vector<Connection> connections() const {
    std::vector<Connection> result;
    for (auto i = starts_.begin(); std::next(i) != starts_.end(); ++i) {
      const HubDemand& first = given_.demands[*i];
      result.push_back({given_.hub, first.clip, first.start, buffer_of(*i, *std::next(i))});
    }
    return result;
  }

 private:
  const Clip& clip_of(std::size_t i) const { return given_.network.clips[given_.demands[i].clip]; }
  Duration buffer_of(std::size_t first, std::size_t end) const {
    return given_.demands[end - 1].start - given_.demands[first].start;
  }

  Interval on_link(std::size_t i) const {
    return given_.at_once ? Interval{} : link_period(clip_of(i), given_.demands[i].start);
  }
  Interval in_memory(std::size_t first, std::size_t end) const {
    if (given_.at_once) return {};
    return memory_period(node_, clip_of(first), given_.demands[first].start, buffer_of(first, end));
  }

  template <typename PeriodOf>
  PeakTree tree_of(PeriodOf period_of) const {
    std::vector<Duration> instants(given_.demands.size());
    for (std::size_t i = 0; i < instants.size(); ++i) instants[i] = period_of(i).from;
    return PeakTree(std::move(instants));
  }

  bool link_has_room(std::size_t i) const {
    return link_limit_ == unbounded || link_.highest(on_link(i)) + stream_costs_[i] <= link_limit_;
  }
  void cut(std::size_t i) {
    starts_.insert(i);
    if (link_limit_ != unbounded) link_.add(on_link(i), stream_costs_[i]);
  }
  void hold(std::size_t first, std::size_t end, Amount sign) {
    memory_.add(in_memory(first, end), sign * buffer_cost(node_, clip_of(first), buffer_of(first, end)));
  }

  Chandelier given_;
  const TreeNode& node_;
  Amount link_limit_;
  std::vector<Amount> stream_costs_;
  /// Minus the gap before a demand, and the demand: the largest gap sorts first.
  std::vector<std::pair<Duration, std::size_t>> gaps_;
  /// Ends with one past the last demand.
  std::set<std::size_t> starts_;
  PeakTree link_;
  PeakTree memory_;
};

}  // namespace

std::string chandelier_misfit(const Problem& problem) {
  const auto& nodes = problem.network.nodes;
  for (const TreeNode& node : nodes) {
    if (node.parent == server_node) continue;
    return fmt::format(
        "a chandelier has one relay between the server and the requests, but \"{}\" is below \"{}\"",
        node.name, nodes[node.parent].name);
  }
  return "";
}

std::vector<Connection> chandelier_total_memory(Chandelier chandelier) {
  Hub hub(std::move(chandelier));
  hub.cut_while_link_has_room();
  return hub.connections();
}

std::vector<Connection> chandelier_min_traffic(Chandelier chandelier) {
  Hub hub(std::move(chandelier));
  hub.cut_until_memory_fits();
  return hub.connections();
}

}  // namespace dmcast::planner::offline::paper
