#include "planner/offline/baseline/lru_cache.hpp"

#include <algorithm>
#include <list>
#include <unordered_map>
#include <utility>

namespace dmcast::planner::offline::baseline {
namespace {

constexpr std::int64_t most_lookups = 20'000'000;

/// One segment of one clip.
using SegmentKey = std::uint64_t;

class SegmentCache {
 public:
  explicit SegmentCache(std::size_t capacity) : capacity_(capacity) {}

  /// Whether the segment was there. If not, it takes the place of the one that was used longest ago.
  bool use(SegmentKey key) {
    if (const auto place = places_.find(key); place != places_.end()) {
      by_use_.splice(by_use_.end(), by_use_, place->second);
      return true;
    }
    ++misses_;
    places_[key] = by_use_.insert(by_use_.end(), key);
    if (by_use_.size() > capacity_) {
      places_.erase(by_use_.front());
      by_use_.pop_front();
    }
    return false;
  }

  std::int64_t take_misses() { return std::exchange(misses_, 0); }

 private:
  std::size_t capacity_;
  std::list<SegmentKey> by_use_;
  std::unordered_map<SegmentKey, std::list<SegmentKey>::iterator> places_;
  std::int64_t misses_ = 0;
};

struct Viewer {
  NodeId at = 0;
  ClipId clip = 0;
  std::int64_t first_step = 0;
  std::int64_t steps = 0;
  Duration phase{};  ///< When in each step it asks.
};

/// From the first start to the last. A live clip is like an endless one whose viewers start at their delays.
Duration spread_of_starts(const Problem& problem) {
  if (problem.requests.empty()) return {};
  const auto [first, last] = std::ranges::minmax(problem.requests, {}, &Request::start);
  return last.start - first.start;
}

/// An endless clip is followed until its last viewer is well past where the first one was at that start.
Duration time_watched(const Clip& clip, Duration spread) {
  return clip.length < forever ? clip.length : 2 * spread + 1s;
}

}  // namespace

Duration lru_segment_for(const Problem& problem) {
  const Duration spread = spread_of_starts(problem);
  Duration segment = spread > 0s ? std::min<Duration>(10s, spread / 200) : 10s;
  double watched = 0;
  for (const Request& request : problem.requests) {
    const Duration time = time_watched(problem.network.clips[request.clip], spread);
    segment = std::min(segment, time / 100);
    watched += to_seconds(time);
  }
  return std::chrono::ceil<std::chrono::milliseconds>(
      std::max({segment, 1us, from_seconds(watched / most_lookups)}));
}

std::vector<std::int64_t> lru_peak_streams(const Problem& problem, const std::vector<Duration>& capacities,
                                           Duration segment) {
  const auto& [nodes, clips] = problem.network;
  const Duration spread = spread_of_starts(problem);
  std::vector<Viewer> waiting;
  waiting.reserve(problem.requests.size());
  for (const Request& request : problem.requests) {
    const Duration watched = time_watched(clips[request.clip], spread);
    const Duration phase = (request.start % segment + segment) % segment;
    waiting.push_back({request.at, request.clip, (request.start - phase) / segment,
                       (watched + segment - 1us) / segment, phase});
  }
  std::ranges::stable_sort(waiting, std::greater{}, &Viewer::first_step);
  std::vector<SegmentCache> caches;
  caches.reserve(capacities.size());
  for (const Duration capacity : capacities)
    caches.emplace_back(static_cast<std::size_t>(capacity / segment));

  std::vector<std::int64_t> peaks(nodes.size());
  std::vector<Viewer> watching;
  for (std::int64_t step = 0; !waiting.empty() || !watching.empty(); ++step) {
    if (watching.empty()) step = waiting.back().first_step;
    for (; !waiting.empty() && waiting.back().first_step == step; waiting.pop_back()) {
      watching.insert(std::ranges::upper_bound(watching, waiting.back().phase, {}, &Viewer::phase),
                      waiting.back());
    }
    for (const Viewer& viewer : watching) {
      const SegmentKey key = static_cast<SegmentKey>(step - viewer.first_step) * clips.size() + viewer.clip;
      for (NodeId id = viewer.at; id != server_node && !caches[id].use(key);) id = nodes[id].parent;
    }
    for (NodeId id = 1; id < nodes.size(); ++id) peaks[id] = std::max(peaks[id], caches[id].take_misses());
    std::erase_if(watching,
                  [&](const Viewer& viewer) { return step + 1 == viewer.first_step + viewer.steps; });
  }
  return peaks;
}

}  // namespace dmcast::planner::offline::baseline
