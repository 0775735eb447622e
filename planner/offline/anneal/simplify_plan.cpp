#include "planner/offline/anneal/simplify_plan.hpp"

#include <algorithm>

#include "planner/offline/anneal/editor.hpp"

namespace dmcast::planner::offline::anneal {
namespace {

/// The editor's choices up the tree are random, and one change can clear the way for another.
constexpr int most_passes = 6;
constexpr int passes_without_change = 2;

class Tidier {
 public:
  Tidier(const Problem& problem, const Candidate& start, const Deadline& deadline)
      : objective_(problem.objective),
        value_(start.score.value),
        deadline_(deadline),
        layout_(problem, start.connections),
        editor_(problem, layout_, random_) {
    for (NodeId node = 0; node < usage_.size(); ++node) peaks_.push_back(usage_[node].video.peak());
  }

  Candidate run() {
    for (int pass = 0, idle = 0; pass < most_passes && idle < passes_without_change && !deadline_.passed();
         ++pass) {
      changed_ = false;
      straighten_starts();
      drop_connections();
      idle = changed_ ? 0 : idle + 1;
    }
    return {.connections = layout_.connections(), .score = usage_.score()};
  }

 private:
  void straighten_starts() {
    for (auto lane = layout_.lanes().rbegin(); lane != layout_.lanes().rend() && !deadline_.passed();
         ++lane) {
      for (std::size_t i = 0; i < lane->spans.size(); ++i) straighten(*lane, i);
    }
  }

  void straighten(Lane& lane, std::size_t index) {
    const Duration now = lane.spans[index].start;
    const Duration latest = lane.demands[lane.demand_from(now)];
    const Duration minute = std::chrono::ceil<std::chrono::minutes>(now);
    const Duration second = std::chrono::ceil<std::chrono::seconds>(now);
    for (const Duration start : {latest, minute, second}) {
      if (start == now) return;
      if (start > latest) continue;
      editor_.slide(lane, index, start);
      if (keep_unless_worse(0)) return;
    }
  }

  /// Small gaps first, since they take least of whatever room there is.
  void drop_connections() {
    std::vector<std::tuple<Duration, Lane*, Duration>> cuts;
    for (Lane& lane : layout_.lanes()) {
      for (std::size_t i = 1; i < lane.spans.size(); ++i) {
        cuts.emplace_back(lane.spans[i].start - lane.spans[i - 1].end, &lane, lane.spans[i].end);
      }
    }
    std::ranges::sort(cuts);
    for (const auto& [gap, lane, time] : cuts) {
      if (deadline_.passed()) return;
      const std::size_t count = lane->spans_until(time);
      if (count < 2) continue;
      editor_.merge(*lane, count - 1);
      keep_unless_worse(1);
    }
  }

  bool keep_unless_worse(Amount connections_to_save) {
    Amount growth = 0;
    bool allowed = true;
    for (std::size_t i = 0; allowed && i < usage_.touched().size(); ++i) {
      const NodeId node = usage_.touched()[i];
      const Amount peak = usage_[node].video.peak();
      allowed = !usage_[node].over() && (objective_ != Objective::max_memory || peak <= value_);
      growth += peak - peaks_[node];
      connections_to_save += usage_.gained(i);
    }
    const bool may_grow = objective_ != Objective::total_memory && usage_.gained(0) < 0;
    if (!allowed || connections_to_save > 0 || (growth > 0 && !may_grow)) {
      layout_.rollback();
      return false;
    }
    for (const NodeId node : usage_.touched()) peaks_[node] = usage_[node].video.peak();
    layout_.commit();
    return changed_ = true;
  }

  Objective objective_;
  Amount value_;
  const Deadline& deadline_;
  Layout layout_;
  LayoutUsage& usage_ = layout_.usage();
  Random random_{0};
  Editor editor_;
  std::vector<Amount> peaks_;
  bool changed_ = false;
};

}  // namespace

Candidate simplify_plan(const Problem& problem, const Candidate& start, const Deadline& deadline) {
  return Tidier(problem, start, deadline).run();
}

}  // namespace dmcast::planner::offline::anneal
