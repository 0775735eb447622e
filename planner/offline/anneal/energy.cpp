#include "planner/offline/anneal/energy.hpp"

#include <algorithm>
#include <cmath>

namespace dmcast::planner::offline::anneal {
namespace {

constexpr double least_memory_fine = 0.3;
constexpr double least_link_fine = 3;
constexpr double greatest_fine = 1e9;
/// From here on, fines only rise, so that the search ends within the limits.
constexpr double closing_progress = 0.8;

double retuned_fine(double fine, bool broken, double least, double progress) {
  if (progress >= closing_progress) return std::min(fine * (broken ? 4 : 1.5), greatest_fine);
  return std::clamp(fine * (broken ? 1.3 : 0.85), least, greatest_fine);
}

}  // namespace

Energy::Energy(const Problem& problem, Layout& layout)
    : objective_(problem.objective), usage_(layout.usage()), relays_(usage_.size()) {
  std::vector<Duration> gaps;
  double lengths = 0;
  for (const Lane& lane : layout.lanes()) {
    const TreeNode& node = problem.network.nodes[lane.node];
    const Clip& clip = problem.network.clips[lane.clip];
    for (std::size_t i = 1; i < lane.demands.size(); ++i) {
      const Duration gap = lane.demands[i] - lane.demands[i - 1];
      if (gap == 0s) continue;
      gaps.push_back(std::min(gap, clip.length));
      if (const auto& horizon = usage_.horizon()) {
        lengths += std::min(1.0, to_seconds(clip.length) / to_seconds(horizon->until - horizon->from));
      }
    }
    Relay& relay = relays_[lane.node];
    relay.streams_per_link = 1 / static_cast<double>(lane.stream_cost);
    if (limits_bytes(node) && clip.profile) {
      relay.time_per_memory = 8e6 / static_cast<double>(clip.profile->wire_rate(10s).per_second + 1);
    }
  }
  if (!gaps.empty()) {
    const auto median = gaps.begin() + static_cast<std::ptrdiff_t>(gaps.size() / 2);
    std::ranges::nth_element(gaps, median);
    unit_ = gap_ = static_cast<double>(median->count());
    // A buffer that lasts a part of the day has that part of the weight.
    if (usage_.horizon()) unit_ *= lengths / static_cast<double>(gaps.size());
  }
  // A link that holds is kept so: trading one connection for another is a single move.
  for (NodeId node = 0; node < relays_.size(); ++node) {
    relays_[node].link_fine = usage_[node].link.over() ? least_link_fine : greatest_fine;
  }
}

void Energy::retune(double progress) {
  sharpness_ = 4 + static_cast<int>(progress * 2.9);
  usage_.refresh(sharpness_, gap_);
  highest_ = gap_ / 100;
  for (NodeId node = 1; node < relays_.size(); ++node) {
    const LayoutUsage::Account& account = usage_[node];
    Relay& relay = relays_[node];
    highest_ = std::max(highest_, account.video.smooth_peak());
    relay.memory_fine = retuned_fine(relay.memory_fine, account.memory().over(), least_memory_fine, progress);
    relay.link_fine = retuned_fine(relay.link_fine, account.link.over(), relay.link_fine, progress);
  }
  for (NodeId node = 1; node < relays_.size(); ++node) relays_[node].energy = energy_of(node);
}

double Energy::energy_of(NodeId node) const {
  const LayoutUsage::Account& account = usage_[node];
  const Relay& relay = relays_[node];
  const double video = account.video.smooth_peak();
  const auto connections = static_cast<double>(account.connections);
  const double energy = relay.memory_fine * relay.time_per_memory * account.memory().excess() +
                        relay.link_fine * relay.streams_per_link * gap_ * account.link.excess();
  switch (objective_) {
    case Objective::total_memory: return energy + video + connections / 2;
    case Objective::traffic: return energy + 2 * unit_ * connections + video / 100;
    case Objective::max_memory: break;
  }
  return energy + highest_ * squared(video / highest_, sharpness_) / (1 << sharpness_) + video / 100;
}

double Energy::change() {
  double sum = 0;
  proposed_.clear();
  for (const NodeId node : usage_.touched())
    sum += proposed_.emplace_back(energy_of(node)) - relays_[node].energy;
  return sum;
}

void Energy::accept() {
  for (std::size_t i = 0; i < proposed_.size(); ++i) relays_[usage_.touched()[i]].energy = proposed_[i];
}

}  // namespace dmcast::planner::offline::anneal
