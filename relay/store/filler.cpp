#include "relay/store/filler.hpp"

#include <set>

namespace dmcast::relay::store {
namespace {

/// Between one pass over all goals and the next, which finds what was damaged or given up.
constexpr Duration pass_interval = 5s;

}  // namespace

void Filler::set_goals(std::vector<Goal> goals) {
  // Memory must also hold what is playing.
  const Tier tier = room_.main_tier();
  std::int64_t left = tier == on_disk ? room_.capacity(tier) : room_.capacity(tier) / 10 * 9;
  std::set<CachedClip*> fitting;
  for (Goal& goal : goals) {
    const std::int64_t cost = fitting.contains(goal.clip) ? 0 : cache_.cost(*goal.clip, tier);
    goal.fits = cost <= left;
    if (!goal.fits) continue;
    left -= cost;
    fitting.insert(goal.clip);
    cache_.set_favoured(*goal.clip, true);
  }
  for (const Goal& former : std::exchange(goals_, std::move(goals)))
    cache_.set_favoured(*former.clip, fitting.contains(former.clip));
  goal_ = segment_ = 0;
  deadline_ = next_pass_ = goals_.empty() ? never : ClusterTime();
}

void Filler::advance(ClusterTime now) {
  if (now < deadline_) return;
  deadline_ = next_pass_;
  if (now < next_pass_) return;

  const bool in_hours = !settings_.fill_hours || settings_.fill_hours->contains(now.time_since_epoch());
  for (; goal_ < goals_.size(); ++goal_, segment_ = 0) {
    const Goal& goal = goals_[goal_];
    if (!goal.fits || paused_ || !(in_hours || goal.booked)) continue;
    if (const auto later = fill(*goal.clip, now)) {
      deadline_ = *later;
      return;
    }
  }
  goal_ = 0;
  deadline_ = next_pass_ = now + pass_interval;
}

std::optional<ClusterTime> Filler::fill(CachedClip& clip, ClusterTime now) {
  const Tier tier = room_.main_tier();
  for (; segment_ < clip.segments.size() && clip.held_in[tier] < clip.segments.size(); ++segment_) {
    if (clip.has(segment_, in_memory)) room_.save(clip, segment_, now);
    if (clip.has(segment_) || fetches_.expects(clip, segment_)) continue;
    // What it would fetch now, promises to viewers would push out again.
    if (room_.spare(tier) < cache_.cost(clip, segment_, tier)) break;
    if (!room_.takes_more()) return now + 50ms;
    const Fetches::Part part{&clip, protocol::start_of(segment_)};
    if (const auto later = fetches_.add_spare(part, now, Urgency::fill, {}, now)) return later;
  }
  return std::nullopt;
}

}  // namespace dmcast::relay::store
