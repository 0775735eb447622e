#include "relay/store/store.hpp"

#include <algorithm>

namespace dmcast::relay::store {

void Store::configure(const protocol::StoreSettings& settings) {
  settings_ = settings;
  cache.count_memory_in_time(settings.memory_time > 0s);
}

void Store::arrived(CachedClip& clip, SegmentNumber segment, ClusterTime now) {
  readers.loaded(clip, segment);
  fetches.forget(clip, segment, false);
  room.add(clip, segment, now);
}

void Store::lost_from_disk(CachedClip& clip, SegmentNumber segment) {
  readers.loaded(clip, segment);
  cache.set_held(clip, segment, on_disk, false);
}

void Store::fetch_ended(protocol::StreamId id, bool whole, ClusterTime now) {
  const auto part = fetches.end(id, whole);
  if (!part) return;
  const SegmentNumber segment = part->segment();
  if (part->clip->has(segment, in_memory)) fetches.forget(*part->clip, segment, false);
  readers.release_if_unwanted(*part->clip, segment);
  filler.wake();
  if (!whole) readers.look_again(now + 200ms);
}

void Store::link_changed(ClusterTime now) {
  fetches.clear();
  readers.look_again(now);
}

bool Store::uses(const CachedClip& clip) const {
  return readers.reads(clip) || fetches.has_any(clip) ||
         std::ranges::count(filler.goals(), &clip, &Filler::Goal::clip) > 0;
}

bool Store::holds_rest(const CachedClip& clip, Duration from) {
  SegmentNumber segment = protocol::segment_at(from);
  while (segment < clip.segments.size() && clip.has(segment)) ++segment;
  return segment >= clip.segments.size();
}

std::vector<protocol::Holding> Store::holdings(const CachedClip& clip, Duration from) {
  constexpr std::size_t most = 4;
  std::vector<protocol::Holding> found;
  for (SegmentNumber segment = protocol::segment_at(from); clip.held > 0 && segment < clip.segments.size();
       ++segment) {
    if (!clip.has(segment)) continue;
    if (found.empty() || found.back().until != protocol::start_of(segment))
      found.push_back({.from = protocol::start_of(segment), .on_disk = true});
    found.back().until = protocol::start_of(segment + 1);
    found.back().on_disk = found.back().on_disk && clip.has(segment, on_disk);
  }
  // The one that the viewer begins in counts most, however short it is.
  std::ranges::stable_sort(found, {}, [&](const protocol::Holding& one) {
    return std::pair(one.from > from, one.from - one.until);
  });
  found.resize(std::min(found.size(), most));
  std::ranges::sort(found, {}, &protocol::Holding::from);
  return found;
}

void Store::advance(ClusterTime now) {
  readers.advance(now);
  filler.advance(now);
}

}  // namespace dmcast::relay::store
