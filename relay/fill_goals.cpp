#include "relay/fill_goals.hpp"

#include "common/base/text.hpp"

namespace dmcast::relay {
namespace {

/// A booking that is nearer than this is left to its own stream.
constexpr Duration least_notice = 30s;
constexpr std::size_t indexes_at_once = 8;

}  // namespace

void FillGoals::match(const viewers::access::Catalog& catalog) {
  held_.clear();
  unmatched_.clear();
  std::set<std::string> digests;
  for (const std::string& pattern : store_.settings().hold) {
    bool matched = false;
    for (const auto& [name, clip] : catalog.all()) {
      if ((clip.live && clip.keep == 0s) || !protocol::hold_matches(pattern, name)) continue;
      matched = true;
      if (!clip.digest.empty() && digests.insert(clip.digest).second) held_.push_back(clip);
    }
    if (!matched) unmatched_.push_back(pattern);
  }
}

std::vector<std::string> FillGoals::update(ClusterTime now) {
  const std::int64_t capacity = store_.room.capacity(store_.room.main_tier());
  std::vector<store::Filler::Goal> goals;
  std::vector<std::string> needed;
  std::set<std::string_view> seen;
  const auto add = [&](const std::string& digest, bool booked) {
    if (capacity == 0 || !seen.insert(digest).second) return;
    if (store::CachedClip* clip = store_.cache.find(digest)) return goals.push_back({clip, booked});
    if (needed.size() < indexes_at_once) needed.push_back(digest);
  };
  // A booking that was accepted because its clip can be fetched in time comes before all else.
  for (const auto& [time, promise] : readers_.promises()) {
    const protocol::InputSpec& spec = promise->spec;
    const store::CachedClip* clip = promise->supply->cached;
    if (time.first > now) break;
    if (spec.fills && (clip == nullptr || !clip->is_whole())) add(promise->supply->clip, true);
  }
  seen.clear();
  for (const protocol::ClipEntry& clip : held_) add(clip.digest, false);
  seen.clear();  // a booking does not wait for `fill_hours`
  for (const auto& [time, promise] : readers_.promises()) {
    const store::CachedClip* clip = promise->supply->cached;
    const bool under_way =
        clip != nullptr && clip->favoured && (promise->spec.via != protocol::Via::rtp || time.first > now);
    if (!promise->spec.timed && (time.first > now + least_notice || under_way))
      add(promise->supply->clip, true);
  }

  const auto same = [](const auto& a, const auto& b) { return a.clip == b.clip && a.booked == b.booked; };
  if (std::exchange(capacity_, capacity) != capacity ||
      !std::ranges::equal(goals, store_.filler.goals(), same))
    store_.filler.set_goals(goals);
  // An index crosses the link too, so none is asked for once the store has run out of room.
  const auto& set = store_.filler.goals();
  if (std::ranges::count(set, false, &store::Filler::Goal::fits) >= std::int64_t{indexes_at_once})
    needed.clear();
  return needed;
}

void FillGoals::report(protocol::StoreStatus& status) const {
  std::set<const store::CachedClip*> counted;
  std::set<std::string> too_large;
  for (const store::Filler::Goal& goal : store_.filler.goals()) {
    const store::CachedClip& clip = *goal.clip;
    if (!goal.fits && !goal.booked) too_large.insert(clip.digest);
    if (!goal.fits || !counted.insert(&clip).second) continue;
    status.fill_bytes.count += static_cast<std::int64_t>(clip.index.bytes);
    if (!goal.booked) status.hold_bytes.count += static_cast<std::int64_t>(clip.index.bytes);
    status.filled_bytes.count +=
        static_cast<std::int64_t>(clip.index.bytes * clip.held / clip.segments.size());
  }
  std::vector<std::string> names;
  for (const protocol::ClipEntry& clip : held_) {
    if ((capacity_ == 0 || too_large.contains(clip.digest)) && names.size() < 5) names.push_back(clip.name);
  }
  if (!names.empty())
    status.warnings.push_back("there is no room to hold " + join(names, ", ") + "; give it more `disk`");
  for (const std::string& pattern : unmatched_)
    status.warnings.push_back(fmt::format("`hold` has \"{}\", which matches no stored clip", pattern));
}

}  // namespace dmcast::relay
