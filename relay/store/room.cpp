#include "relay/store/room.hpp"

namespace dmcast::relay::store {

std::int64_t Room::capacity(Tier tier) const {
  return tier == on_disk ? storage_.disk_capacity()
                         : std::max(settings_.memory.count, settings_.memory_time.count());
}

std::int64_t Room::free(Tier tier) const {
  const std::int64_t cached = cache_.taken(tier);
  return capacity(tier) - cached - (tier == in_memory ? storage_.other_memory(cached) : 0);
}

bool Room::make(Tier tier, std::int64_t amount, Grip up_to, ClusterTime now) {
  // After a limit was lowered, the rest goes with later calls, so that no packet is delayed.
  constexpr int most_at_once = 64;
  for (int evicted = 0; free(tier) < amount; ++evicted) {
    auto victim = cache_.least_wanted(tier, ordinary, now);
    if (!victim && up_to == favoured) victim = cache_.least_wanted(tier, favoured, now);
    if (!victim || evicted == most_at_once) return false;
    cache_.set_held(*victim->clip, victim->segment, tier, false);
    storage_.drop(*victim->clip, victim->segment, tier);
  }
  return true;
}

void Room::add(CachedClip& clip, SegmentNumber segment, ClusterTime now) {
  cache_.set_held(clip, segment, in_memory, true);
  save(clip, segment, now);
  make(in_memory, 0, favoured, now);
}

void Room::save(CachedClip& clip, SegmentNumber segment, ClusterTime now) {
  if (clip.has(segment, on_disk) || capacity(on_disk) == 0) return;
  if (make(on_disk, cache_.cost(clip, segment, on_disk), ordinary, now) && storage_.save(clip, segment))
    cache_.set_held(clip, segment, on_disk, true);
}

}  // namespace dmcast::relay::store
