#include "relay/store/segment_cache.hpp"

#include <algorithm>
#include <cmath>

#include "common/protocol/ring_size.hpp"
#include "relay/store/segment_file.hpp"

namespace dmcast::relay::store {
namespace {

/// In seconds: how long a use counts, and how long a viewer stays on average.
constexpr float fading_time = 24 * 3600;
constexpr float staying_time = 40 * 60;

/// The least wanted is the worst of so many, picked at random. It takes up to a minute of neighbours with it,
/// which spares the search and keeps what is left in long runs.
constexpr int sample_size = 48;
constexpr int neighbours_taken = 30;

std::uint32_t unix_seconds(ClusterTime time) {
  return static_cast<std::uint32_t>(time.time_since_epoch() / 1s);
}

float faded_uses(const CachedClip::Segment& segment, ClusterTime now) {
  const auto age = static_cast<float>(std::max(unix_seconds(now), segment.used_at) - segment.used_at);
  return segment.uses * std::exp(-age / fading_time);
}

}  // namespace

CachedClip& SegmentCache::add(const std::string& digest, protocol::ClipIndex index) {
  const auto [entry, fresh] = clips_.try_emplace(digest);
  if (fresh) {
    const SegmentNumber segments = index.segments();
    entry->second = {digest, std::move(index), std::vector<CachedClip::Segment>(segments)};
    CachedClip& clip = entry->second;
    for (SegmentNumber segment = 0; segment < segments; ++segment) {
      if (clip.index.packets_in(segment) > 0) continue;
      ++clip.empty;
      pin(clip, segment, Pin::in_use);
      for (const Tier tier : tiers) set_held(clip, segment, tier, true);
    }
  }
  return entry->second;
}

CachedClip* SegmentCache::find(std::string_view digest) {
  const auto clip = clips_.find(digest);
  return clip != clips_.end() ? &clip->second : nullptr;
}

void SegmentCache::forget(const CachedClip& clip) {
  trails_ = {};
  clips_.erase(clips_.find(clip.digest));
}

void SegmentCache::count_memory_in_time(bool in_time) {
  if (std::exchange(memory_in_time_, in_time) == in_time) return;
  taken_[in_memory] = {};
  for (const auto& [digest, clip] : clips_) {
    for (SegmentNumber segment = 0; clip.held_in[in_memory] > 0 && segment < clip.segments.size();
         ++segment) {
      if (clip.has(segment, in_memory))
        taken_[in_memory][clip.segments[segment].grip[in_memory]] += cost(clip, segment, in_memory);
    }
  }
}

std::int64_t SegmentCache::cost(const CachedClip& clip, SegmentNumber segment, Tier tier) const {
  if (tier == on_disk) return static_cast<std::int64_t>(record_size(clip.index, segment));
  if (memory_in_time_) return clip.index.packets_in(segment) > 0 ? protocol::segment_length.count() : 0;
  return protocol::bytes_of_blocks(clip.index.packets_in(segment)).count /
         std::int64_t{protocol::packets_per_block};
}

std::int64_t SegmentCache::cost(const CachedClip& clip, Tier tier) const {
  std::int64_t total = 0;
  for (SegmentNumber segment = 0; segment < clip.segments.size(); ++segment)
    total += cost(clip, segment, tier);
  return total;
}

Grip SegmentCache::grip_due(const CachedClip& clip, SegmentNumber segment, Tier tier) {
  const auto pins = [&](Pin pin) { return clip.segments[segment].pins[static_cast<std::size_t>(pin)]; };
  if (pins(Pin::in_use) > 0) return pinned;
  if (tier == in_memory && clip.has(segment, on_disk)) return ordinary;
  return pins(Pin::kept) > 0 ? pinned : clip.favoured ? favoured : ordinary;
}

void SegmentCache::set_grip(CachedClip& clip, SegmentNumber number, Tier tier, Grip grip) {
  CachedClip::Segment& segment = clip.segments[number];
  const Grip before = std::exchange(segment.grip[tier], grip);
  if (before == grip) return;
  const std::int64_t amount = cost(clip, number, tier);
  if (before != absent) taken_[tier][before] -= amount;
  if (grip != absent) taken_[tier][grip] += amount;
  if (before < pinned) {
    std::vector<Entry>& list = lists_[tier][before];
    const Entry moved = list[segment.place[tier]] = list.back();
    moved.clip->segments[moved.segment].place[tier] = segment.place[tier];
    list.pop_back();
  }
  if (grip < pinned) {
    segment.place[tier] = static_cast<std::uint32_t>(lists_[tier][grip].size());
    lists_[tier][grip].push_back({&clip, number});
  }
}

void SegmentCache::update_grips(CachedClip& clip, SegmentNumber segment) {
  for (const Tier tier : tiers) {
    if (clip.has(segment, tier)) set_grip(clip, segment, tier, grip_due(clip, segment, tier));
  }
}

void SegmentCache::set_held(CachedClip& clip, SegmentNumber segment, Tier tier, bool held) {
  if (clip.has(segment, tier) == held) return;
  clip.held -= clip.has(segment) ? 1U : 0U;
  set_grip(clip, segment, tier, held ? pinned : absent);
  update_grips(clip, segment);
  clip.held += clip.has(segment) ? 1U : 0U;
  held ? ++clip.held_in[tier] : --clip.held_in[tier];
}

void SegmentCache::pin(CachedClip& clip, SegmentNumber segment, Pin pin) {
  if (clip.segments[segment].pins[static_cast<std::size_t>(pin)]++ == 0) update_grips(clip, segment);
}

void SegmentCache::unpin(CachedClip& clip, SegmentNumber segment, Pin pin) {
  if (--clip.segments[segment].pins[static_cast<std::size_t>(pin)] == 0) update_grips(clip, segment);
}

void SegmentCache::set_favoured(CachedClip& clip, bool favoured) {
  if (std::exchange(clip.favoured, favoured) == favoured) return;
  for (SegmentNumber segment = 0; segment < clip.segments.size(); ++segment) update_grips(clip, segment);
}

void SegmentCache::note_use(CachedClip& clip, SegmentNumber number, ClusterTime now) {
  CachedClip::Segment& segment = clip.segments[number];
  segment.uses = faded_uses(segment, now) + 1;
  segment.used_at = unix_seconds(now);
  clip.last_used = now;
}

float SegmentCache::worth(const Entry& entry, Tier tier, ClusterTime now) {
  const CachedClip& clip = *entry.clip;
  // In uses a second. A viewer who is to reach it in w seconds adds 1 / w, if it stays that long.
  float worth = faded_uses(clip.segments[entry.segment], now) / fading_time;
  const ClusterTime passing = now - protocol::start_of(entry.segment);
  if (const auto next = std::ranges::lower_bound(clip.starts, passing); next != clip.starts.end()) {
    const float wait = static_cast<float>(to_seconds(*next - passing)) + 1;
    worth += std::exp(-wait / staying_time) / wait;
  }
  // Losing a copy of what is on disk costs a read, not the link.
  return tier == in_memory && clip.has(entry.segment, on_disk) ? worth / 1000 : worth;
}

std::optional<SegmentCache::Entry> SegmentCache::least_wanted(Tier tier, Grip grip, ClusterTime now) {
  const std::vector<Entry>& list = lists_[tier][grip];
  if (list.empty()) return std::nullopt;

  Trail& trail = trails_[tier];
  if (trail.steps_left > 0) {
    const Entry next{trail.entry.clip, trail.entry.segment + 1};
    --trail.steps_left;
    if (next.segment < next.clip->segments.size() && next.clip->segments[next.segment].grip[tier] == grip &&
        worth(next, tier, now) <= trail.worth * 1.05F) {
      return trail.entry = next;
    }
  }
  trail = {.worth = std::numeric_limits<float>::max(), .steps_left = neighbours_taken};
  for (std::size_t tried = 0; tried < std::min<std::size_t>(sample_size, list.size()); ++tried) {
    const Entry& entry = list[list.size() <= sample_size ? tried : random_() % list.size()];
    if (const float value = worth(entry, tier, now); value < trail.worth)
      trail = {entry, value, neighbours_taken};
  }
  return trail.entry;
}

}  // namespace dmcast::relay::store
