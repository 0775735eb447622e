#include "relay/store/readers.hpp"

#include <algorithm>

namespace dmcast::relay::store {
namespace {

using protocol::segment_at;
using protocol::start_of;
using Role = Reader::Role;

/// A segment stays in memory this long after a reader has left it, for repairs.
constexpr Duration repair_time = 700ms;
/// A disk that takes longer than this is passed by, and the parent is asked too.
constexpr Duration disk_patience = 300ms;
/// For a reader that is behind, or that waits for something which may not come.
constexpr Duration next_look = 200ms;
/// A connection may bring a packet this long after its turn.
constexpr Duration lateness_allowed = 1s;

/// Holdings that are in no hurry all let go of what they have passed at once, this often.
using UnpinInterval = std::chrono::duration<std::int64_t, std::ratio<30>>;

Duration until_next_segment(Duration position) {
  return start_of(segment_at(position) + 1) - position;
}

}  // namespace

Reader Reader::promise(const protocol::InputSpec& input, CachedClip* clip) {
  return {.role = input.via == protocol::Via::rtp     ? Role::pushed_ring
                  : input.via == protocol::Via::fetch ? Role::fetched_ring
                                                      : Role::holding,
          .clip = clip,
          .start = input.course.start,
          .from = input.course.from,
          .until = input.course.until,
          .buffer = input.buffer,
          .cost = input.sender ? input.cost : 0,
          .connection = input.id};
}

ReaderId Readers::add(const Reader& reader, ClusterTime now) {
  State& state = readers_[++last_id_];
  static_cast<Reader&>(state) = reader;
  state.id = last_id_;
  if (reader.clip != nullptr) state.until = std::min(state.until, reader.clip->end());
  ++clips_[reader.clip].count;
  if ((state.wakes_at = step(state, now)) < never) wakes_.emplace(state.wakes_at, state.id);
  return state.id;
}

void Readers::remove(ReaderId id, ClusterTime now) {
  State& reader = readers_.at(id);
  move_pins(reader, {});
  set_begun(reader, false);
  if (--clips_.at(reader.clip).count == 0) clips_.erase(reader.clip);
  readers_.erase(id);
  if (wakes_.size() > 2 * readers_.size() + 64) look_again(never);
  room_.make(in_memory, 0, favoured, now);
}

std::int64_t Readers::promised_load(ClusterTime now) const {
  std::int64_t load = 0;
  for (const auto& [clip, readers] : clips_) {
    for (const State* promise : readers.promises)
      load += now < promise->start + promise->until ? promise->cost : 0;
  }
  return load;
}

void Readers::advance(ClusterTime now) {
  if (now < deadline()) return;
  while (deadline() <= now) {
    const auto found = readers_.find(wakes_.top().second);
    wakes_.pop();
    if (found == readers_.end()) continue;
    State& reader = found->second;
    if ((reader.wakes_at = std::max(step(reader, now), now + 1ms)) < never)
      wakes_.emplace(reader.wakes_at, reader.id);
  }
  room_.make(in_memory, 0, favoured, now);
}

void Readers::look_again(ClusterTime time) {
  wakes_ = {};
  for (auto& [id, reader] : readers_)
    wakes_.emplace(reader.wakes_at = reader.begun ? std::min(reader.wakes_at, time) : reader.wakes_at, id);
}

void Readers::set_begun(State& reader, bool begun) {
  if (std::exchange(reader.begun, begun) == begun) return;
  const int change = begun ? 1 : -1;
  if (reader.is_promise()) {
    ClipReaders& clip = clips_.at(reader.clip);
    begun ? clip.promises.push_back(&reader) : void(std::erase(clip.promises, &reader));
    if (reader.role != Role::pushed_ring) return;
    begun ? ++clip.pushed_rings : --clip.pushed_rings;
    fetches_.set_pushed_load(pushed_load_ += change * reader.cost);
  } else if (reader.urgency != Urgency::fill) {
    std::vector<ClusterTime>& starts = reader.clip->starts;
    const auto place = std::ranges::lower_bound(starts, reader.start);
    begun ? starts.insert(place, reader.start) : starts.erase(place);
    if (reader.role == Role::viewer) viewers_ += change;
  }
}

Readers::Range Readers::range_of(const State& reader, Duration from, Duration until) const {
  from = std::max(from, reader.from);
  until = std::min(until, reader.until - 1us);
  return from <= until ? Range{segment_at(from), segment_at(until) + 1} : Range();
}

void Readers::move_pins(State& reader, Range range) {
  const Range before = std::exchange(reader.pinned, range);
  const auto for_those_outside = [](Range all, Range but, const auto& action) {
    for (SegmentNumber segment = all.first; segment < all.end; ++segment) {
      if (segment >= but.first && segment < but.end) segment = but.end;
      if (segment < all.end) action(segment);
    }
  };
  for_those_outside(range, before,
                    [&](SegmentNumber segment) { cache_.pin(*reader.clip, segment, reader.pin()); });
  for_those_outside(before, range, [&](SegmentNumber segment) {
    cache_.unpin(*reader.clip, segment, reader.pin());
    release_if_unwanted(*reader.clip, segment);
  });
}

void Readers::release_if_unwanted(CachedClip& clip, SegmentNumber segment) {
  if (clip.is_pinned(segment) || clip.has(segment, in_memory)) return;
  fetches_.forget(clip, segment, true);
  if (!fetches_.expects(clip, segment)) storage_.drop(clip, segment, in_memory);
}

std::optional<Role> Readers::promise_for(const State& reader, Range range) const {
  std::optional<Role> found;
  for (const State* promise : clips_.at(reader.clip).promises) {
    const Duration behind = reader.start - promise->start;
    if (behind < 0s || behind > promise->buffer || promise->from >= start_of(range.end) ||
        start_of(range.first) >= promise->until)
      continue;
    if (promise->role != Role::pushed_ring) return promise->role;
    if (promise->until >= std::min(start_of(range.end), reader.until)) found = Role::pushed_ring;
  }
  return found;
}

bool Readers::feeds(State& reader, Range needed, ClusterTime now) {
  const bool some_is_pushed = clips_.at(reader.clip).pushed_rings > 0;
  const std::optional<Role> promise = some_is_pushed ? promise_for(reader, needed) : Role::holding;
  // An RTP ring has memory of its own, and the plan has counted no other.
  const bool in_a_ring = promise == Role::pushed_ring;
  if (reader.cursor == nullptr) return !in_a_ring;

  const Duration behind = now - reader.start - std::max(reader.from, reader.cursor->position);
  reader.overdue =
      settings_.parent &&
      behind > (reader.overdue || reader.urgency == Urgency::overdue ? next_look : settings_.notice);
  const bool can_fetch = settings_.parent && fetches_.has_spare();
  reader.cursor->fed = promise ? !in_a_ring : can_fetch;
  reader.cursor->fallback = reader.cursor->fed || !settings_.parent ? Cursor::Fallback::none
                            : can_fetch                             ? Cursor::Fallback::ready
                                                                    : Cursor::Fallback::no_bandwidth;
  return reader.overdue || !in_a_ring;
}

ClusterTime Readers::step(State& reader, ClusterTime now) {
  if (reader.is_promise()) return step_promise(reader, now);
  if (reader.role == Role::download) return step_download(reader, now);
  // A child's spare fetch is wanted at once, whatever its start.
  const Duration due = reader.urgency == Urgency::reserved ? now - reader.start : reader.from;
  if (due + settings_.notice < reader.from) return reader.start + reader.from - settings_.notice;
  set_begun(reader, true);

  const Duration unsent = std::max(reader.from, reader.cursor != nullptr ? reader.cursor->position : due);
  const Duration position = std::min(due, unsent);
  const Range needed = range_of(reader, position, position + settings_.notice);
  ClusterTime next = now + until_next_segment(position + settings_.notice);
  if (position < due - next_look) next = std::min(next, now + next_look);

  for (SegmentNumber segment = std::max(needed.first, reader.unused_from); segment < needed.end; ++segment) {
    if (reader.urgency != Urgency::fill) SegmentCache::note_use(*reader.clip, segment, now);
    reader.unused_from = segment + 1;
  }
  const bool fed = feeds(reader, needed, now);
  move_pins(reader, fed ? range_of(reader, position - repair_time, position + settings_.notice) : Range());
  if (!fed) return reader.role == Role::child ? std::min(next, now + next_look) : next;

  for (SegmentNumber segment = segment_at(unsent); segment < needed.end; ++segment)
    next = std::min(next, bring(reader, segment, now));
  return reader.role == Role::viewer ? std::min(next, read_ahead(reader, position, now)) : next;
}

ClusterTime Readers::step_promise(State& promise, ClusterTime now) {
  const Duration position = now - promise.start;
  // Spare fetches must have ended by the time that RTP begins.
  const Duration notice =
      settings_.notice + (promise.role == Role::pushed_ring ? protocol::segment_length : 0s);
  if (promise.role != Role::holding && position + notice < promise.from)
    return promise.start + promise.from - notice;
  set_begun(promise, true);
  if (promise.role == Role::pushed_ring) {
    if (position < promise.until) return promise.start + promise.until;
    fetches_.set_pushed_load(pushed_load_ -= std::exchange(promise.cost, 0));
    return never;
  }

  const Duration last = position - promise.buffer - repair_time;
  const bool has_followers = promise.role == Role::holding || promise.buffer > 0s;
  if (!has_followers || last >= promise.until) {
    move_pins(promise, {});
    return never;
  }
  move_pins(promise, range_of(promise, last, promise.role == Role::holding ? forever : position + notice));
  ClusterTime next = now + (start_of(segment_at(std::max(last, promise.from)) + 1) - last);
  // Nothing is waiting for the room of a clip that is held on the disk.
  if (promise.role == Role::holding && promise.clip->is_held_on_disk())
    return ClusterTime(std::chrono::ceil<UnpinInterval>(next.time_since_epoch()));
  if (promise.role == Role::holding || position >= promise.until) return next;

  // Those who follow have no bandwidth of their own, so it fetches even what the first reader does not ask
  // for.
  const Range needed = range_of(promise, position, position + notice);
  for (SegmentNumber segment = needed.first; segment < needed.end; ++segment) {
    if (!promise.clip->has(segment)) next = std::min(next, bring(promise, segment, now));
  }
  return std::min(next, now + until_next_segment(position + notice));
}

ClusterTime Readers::step_download(State& download, ClusterTime now) {
  CachedClip& clip = *download.clip;
  move_pins(download, range_of(download, download.from, download.until));
  for (SegmentNumber segment = download.pinned.first; segment < download.pinned.end; ++segment) {
    if (!clip.has(segment, in_memory) && clip.has(segment, on_disk) &&
        loads_.try_emplace({&clip, segment}, now).second)
      storage_.load(clip, segment);
  }
  return never;
}

ClusterTime Readers::bring(State& reader, SegmentNumber segment, ClusterTime now) {
  CachedClip& clip = *reader.clip;
  if (clip.has(segment, in_memory)) return never;
  if (clip.has(segment, on_disk)) {
    const auto [load, fresh] = loads_.try_emplace({&clip, segment}, now);
    if (fresh) storage_.load(clip, segment);
    if (clip.has(segment, in_memory)) return never;
    if (now < load->second + disk_patience) return load->second + disk_patience;
  }
  return fetch(reader, {&clip, std::max(reader.from, start_of(segment))}, now);
}

const Readers::State* Readers::connection_for(const State& reader, Duration position, ClusterTime now) const {
  const State* found = nullptr;
  for (const State* ring : clips_.at(reader.clip).promises) {
    const bool on_its_time =
        ring->start == reader.start && !(ring->role == Role::pushed_ring && reader.overdue);
    const bool has_passed = !on_its_time && ring->start + position + lateness_allowed < now;
    if (ring->cost == 0 || ring->start > reader.start || has_passed || position < ring->from ||
        ring->until <= position)
      continue;
    // What is pushed comes in any case. Of the others, the nearest is most likely the reader's own.
    if (found == nullptr || std::pair(ring->role, found->start) < std::pair(found->role, ring->start))
      found = ring;
  }
  return found;
}

ClusterTime Readers::fetch(State& reader, Fetches::Part part, ClusterTime now) {
  const Duration end = part.until();
  const bool scheduled = reader.urgency == Urgency::reserved;
  const bool planned = scheduled && (fetches_.is_limited() || clips_.at(reader.clip).pushed_rings > 0);
  if (fetches_.covers(part, reader.start, reader.urgency)) return never;

  part.from = storage_.present_until(*part.clip, part.from);
  const State* ring = planned && part.from < end ? connection_for(reader, part.from, now) : nullptr;
  while (ring != nullptr && ring->role == Role::pushed_ring) {
    part.from = ring->until;
    ring = connection_for(reader, part.from, now);
    // The index does not tell where in its last segment a clip ends.
    if (part.from >= end || (ring == nullptr && end == part.clip->end())) return now + next_look;
  }
  if (part.from >= end) return never;
  if (fetches_.covers(part, reader.start, reader.urgency)) return never;

  if (ring != nullptr) {
    fetches_.add_reserved(part, {ring->connection, ring->start, ring->cost});
  } else if (scheduled && !fetches_.is_limited()) {
    fetches_.add_reserved(part, {reader.id << 32, reader.start});
  } else {
    const Urgency urgency = std::max(reader.urgency, Urgency::overdue);
    if (!fetches_.covers(part, reader.start, urgency))
      fetches_.add_spare(part, reader.start, urgency, {}, now);
    return now + next_look / 4;  // by when there may be room for it
  }
  return fetches_.expects(*part.clip, part.segment()) ? never : now + next_look;
}

ClusterTime Readers::read_ahead(State& reader, Duration position, ClusterTime now) {
  if (settings_.read_ahead == 0s || reader.pinned.end == 0) return never;
  if (std::exchange(reader.setbacks, fetches_.setbacks()) != reader.setbacks) reader.read_ahead_until = 0;
  // A viewer's first second has the link to itself.
  if (const Duration left = reader.from + 1s - position; left > 0s) return now + std::max(left, next_look);
  CachedClip& clip = *reader.clip;
  const Tier tier = room_.main_tier();
  // All viewers together may take half of the room that is spare.
  const std::int64_t segments = room_.spare(tier) / 2 / viewers_ /
                                std::max<std::int64_t>(cache_.cost(clip, reader.pinned.first, tier), 1);
  const Duration reach =
      std::min(settings_.read_ahead, protocol::segment_length * std::min<std::int64_t>(segments, 1 << 20));
  const SegmentNumber end = range_of(reader, position, position + reach).end;

  SegmentNumber& segment = reader.read_ahead_until;
  for (segment = std::max(segment, reader.pinned.end); segment < end; ++segment) {
    if (clip.has(segment) || fetches_.expects(clip, segment)) continue;
    const Fetches::Part part{&clip, start_of(segment)};
    if (const auto later =
            fetches_.add_spare(part, reader.start, Urgency::read_ahead, part.from - position, now))
      return *later;
  }
  return never;
}

}  // namespace dmcast::relay::store
