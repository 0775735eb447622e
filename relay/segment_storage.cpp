#include "relay/segment_storage.hpp"

namespace dmcast::relay {

using store::CachedClip;
using store::in_memory;
using store::on_disk;
using store::SegmentNumber;

SegmentStorage::SegmentStorage(io::Loop& loop, engine::Engine& engine, store::Upstream& upstream,
                               const std::filesystem::path& folder, Handlers handlers)
    : store(*this, upstream), engine_(engine), handlers_(std::move(handlers)) {
  if (folder.empty()) return;
  disk.emplace(loop, folder,
               store::Disk::Handlers{std::bind_front(&SegmentStorage::found, this),
                                     std::bind_front(&SegmentStorage::lost, this),
                                     std::bind_front(&SegmentStorage::loaded, this),
                                     [this](const std::string& digest, SegmentNumber segment) {
                                       if (const CachedClip* clip = store.cache.find(digest))
                                         store.readers.loaded(*clip, segment);
                                     }});
}

SegmentStorage::~SegmentStorage() {
  for (const auto& [digest, supply] : supplies_) supply->cached = nullptr;
}

CachedClip& SegmentStorage::add_clip(const std::string& digest, protocol::ClipIndex index) {
  if (CachedClip* known = store.cache.find(digest)) return *known;
  CachedClip& clip = store.cache.add(digest, std::move(index));
  clip.last_used = handlers_.now();
  (supplies_[digest] = engine_.supplies().of(digest))->cached = &clip;
  handlers_.on_indexed(clip);
  return clip;
}

void SegmentStorage::make_room() {
  if (store.settings().memory == Bytes()) return;
  if (store.room.make(in_memory, protocol::block_size.count, store::favoured, handlers_.now())) return;
  // What was only being picked up from rings gives way too.
  for (const auto& [key, touched] : std::map(buffers_.incomplete()))
    store.readers.release_if_unwanted(*key.first->cached, key.second);
  engine_.inputs().make_room();
}

void SegmentStorage::put(engine::ClipSupply& supply, const protocol::Packet& packet) {
  if (!supply.store.has_block(packet.number / protocol::packets_per_block)) make_room();
  const ClusterTime now = handlers_.now();
  if (buffers_.put(supply, packet, now)) store.arrived(*supply.cached, protocol::segment_at(packet.due), now);
}

void SegmentStorage::take_fetched(const protocol::Fetch& fetch, const protocol::Packet& packet, bool first) {
  engine::ClipSupply& supply = *supplies_.at(fetch.course.clip);
  if (packet.due < fetch.course.from || packet.due >= fetch.course.until ||
      !supply.cached->index.fits(packet))
    throw BadInput("it sent a packet that was not asked for");
  if (first && fetch.course.from > protocol::start_of(protocol::segment_at(packet.due)))
    supply.beginnings[fetch.course.from] = packet.number;
  put(supply, packet);
}

void SegmentStorage::take_pushed(engine::ClipSupply& supply, const protocol::Packet& packet) {
  const CachedClip& clip = *supply.cached;
  const SegmentNumber segment = protocol::segment_at(packet.due);
  if (!clip.index.fits(packet) || !supply.store.has_block(packet.number / protocol::packets_per_block))
    return;
  const auto is_wanted = [&] {
    const store::Tier tier = store.room.main_tier();
    const bool has_memory = store.settings().memory == Bytes() ||
                            store.room.spare(in_memory) > store.cache.cost(clip, segment, in_memory);
    return clip.is_pinned(segment) || (!clip.has(segment) && has_memory &&
                                       store.room.spare(tier) >= store.cache.cost(clip, segment, tier));
  };
  if (buffers_.has(supply, segment) || is_wanted()) put(supply, packet);
}

Duration SegmentStorage::present_until(CachedClip& clip, Duration from) {
  engine::ClipSupply& supply = *supplies_.at(clip.digest);
  const SegmentNumber segment = protocol::segment_at(from);
  const Duration end = protocol::start_of(segment + 1);
  const auto first = supply.first_at(from);
  if (!first || first->due >= end || !clip.index.fits(*first)) return first && first->due >= end ? end : from;

  const ClusterTime now = handlers_.now();
  const protocol::Packet last = buffers_.adopt(supply, *first, now);
  if (buffers_.is_whole(supply, segment)) store.arrived(clip, segment, now);
  return last.number + 1 == clip.index.first_packets[segment + 1] ? end : std::min(last.due, end - 1us);
}

std::int64_t SegmentStorage::other_memory(std::int64_t cached) const {
  if (store.settings().memory_time > 0s) return ring_time_.count();
  return engine_.supplies().pool().size().count - cached;
}

std::int64_t SegmentStorage::disk_capacity() const {
  return disk ? disk->capacity(std::max<std::int64_t>(store.settings().disk.count - lent_.count, 0)) : 0;
}

Bytes SegmentStorage::lend_disk(Bytes taken) {
  lent_ = taken;
  const std::int64_t firmly_held = store.cache.taken(on_disk) - store.cache.taken(on_disk, store::ordinary);
  return {std::max<std::int64_t>(store.settings().disk.count - firmly_held, 0) / 2};
}

bool SegmentStorage::save(CachedClip& clip, SegmentNumber segment) {
  auto body = store::encode_segment(supplies_.at(clip.digest)->store, clip.index, segment);
  return body && disk->save(clip, segment, std::move(*body), store.cache.taken(on_disk));
}

void SegmentStorage::drop(CachedClip& clip, SegmentNumber segment, store::Tier tier) {
  tier == on_disk ? disk->erase(clip, segment) : buffers_.drop(*supplies_.at(clip.digest), segment);
}

void SegmentStorage::found(store::SegmentFile file) {
  CachedClip& clip = add_clip(file.header.digest, std::move(file.header.index));
  for (SegmentNumber segment = 0; segment < std::min(file.held.size(), clip.segments.size()); ++segment) {
    if (!file.held[segment]) continue;
    store.cache.set_held(clip, segment, on_disk, true);
    if (clip.segments[segment].uses == 0) store::SegmentCache::note_use(clip, segment, handlers_.now());
  }
  handlers_.on_change();
}

void SegmentStorage::loaded(const std::string& digest, SegmentNumber segment, std::string_view body) {
  CachedClip* clip = store.cache.find(digest);
  if (clip == nullptr) return;
  try {
    for (const protocol::Packet& packet : store::decode_segment(body, clip->index, segment))
      put(*supplies_.at(digest), packet);
    store.readers.loaded(*clip, segment);
  } catch (const BadInput&) {
    lost(digest, segment);
  }
  handlers_.on_change();
}

void SegmentStorage::lost(const std::string& digest, std::optional<SegmentNumber> segment) {
  CachedClip* clip = store.cache.find(digest);
  if (clip == nullptr) return;
  const SegmentNumber end = segment ? *segment + 1 : clip->index.segments();
  for (SegmentNumber one = segment.value_or(0); one < end; ++one) {
    if (clip->index.packets_in(one) > 0) store.lost_from_disk(*clip, one);
  }
  disk->erase(*clip, end - 1);
}

void SegmentStorage::tidy() {
  const ClusterTime now = handlers_.now();
  for (const auto& [key, touched] : std::map(buffers_.incomplete())) {
    if (now > touched + 2 * protocol::segment_length)
      store.readers.release_if_unwanted(*key.first->cached, key.second);
  }
  store.room.make(in_memory, 0, store::favoured, now);
  if (disk_capacity() > 0) store.room.make(on_disk, 0, store::favoured, now);
  forget_unused_clips();
}

void SegmentStorage::forget_unused_clips() {
  // How often a clip's segments were used is worth knowing after they are gone, but not for every clip.
  constexpr std::size_t most_unused = 500;
  std::vector<const CachedClip*> unused;
  for (const auto& [digest, clip] : store.cache.clips()) {
    if (clip.held == clip.empty && !clip.favoured && handlers_.now() > clip.last_used + 10min)
      unused.push_back(&clip);
  }
  if (unused.size() <= most_unused) return;
  std::ranges::sort(unused, {}, &CachedClip::last_used);
  for (const CachedClip* clip : std::span(unused).first(unused.size() - most_unused)) {
    if (store.uses(*clip) || std::ranges::any_of(buffers_.incomplete(), [&](const auto& one) {
          return one.first.first->cached == clip;
        }))
      continue;
    supplies_.extract(clip->digest).mapped()->cached = nullptr;
    store.cache.forget(*clip);
  }
}

}  // namespace dmcast::relay
