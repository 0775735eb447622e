#include "relay/store/fetches.hpp"

#include <algorithm>

namespace dmcast::relay::store {
namespace {

/// Readers whose starts differ by less than this share a fetch.
constexpr Duration same_time = 20ms;
/// The parent sends them in turn, and those that wait there keep a long link busy.
constexpr std::size_t most_spare_fetches = 32;

}  // namespace

std::int64_t Fetches::cost_of(const CachedClip& clip) const {
  std::int64_t cost = 1;
  for (SegmentNumber segment = 0; settings_.link_rate && segment < clip.segments.size(); ++segment)
    cost = std::max(cost, clip.index.wire_rate(segment).per_second);
  return cost;
}

void Fetches::set_pushed_load(std::int64_t load) {
  pushed_load_ = load;
  make_way();
}

void Fetches::set_ceiling(std::optional<BitRate> ceiling) {
  ceiling_ = ceiling;
  if (!ceiling) below_ceiling_at_ = {};
}

Duration Fetches::take_spare(Duration length, Bytes on_the_wire, ClusterTime now) {
  if (!is_limited()) return 0s;
  // On a link that is counted in streams, repair may add a third to those that fill it.
  const Duration taken = settings_.link_rate
                             ? Duration(on_the_wire.count * 8'000'000 / std::max(usable_spare(), least_rate))
                         : spare() > 0 ? length / spare()
                                       : 3 * length;
  spare_free_at_ = std::max(spare_free_at_, now) + taken;
  return taken;
}

bool Fetches::covers(const Part& part, ClusterTime start, Urgency urgency) const {
  const auto [first, end] = entries_.equal_range({part.clip, part.segment()});
  return std::any_of(first, end, [&](const auto& item) {
    const Entry& entry = item.second;
    if (entry.part.from > part.from) return false;
    if (entry.id == 0 || urgency >= Urgency::read_ahead) return true;
    if (entry.urgency == Urgency::reserved) return entry.start <= start + same_time;
    return urgency == Urgency::overdue && entry.urgency != Urgency::fill;
  });
}

void Fetches::add(Entry entry, BitRate max_rate) {
  // It takes the place of those that would bring the same too late. One that has begun to come is left to
  // finish.
  const Key key{entry.part.clip, entry.part.segment()};
  for (auto [other, end] = entries_.equal_range(key); other != end;) {
    const Entry& slower = other->second;
    const bool replaced =
        slower.id != 0 && (slower.urgency == Urgency::reserved
                               ? entry.urgency == Urgency::reserved && entry.start <= slower.start &&
                                     entry.part.from == slower.part.from
                               : entry.urgency < slower.urgency);
    other = replaced ? cancel(other) : std::next(other);
  }
  entry.id = last_id_ = last_id_ % (id_limit - 1) + 1;
  by_id_[entry.id] = entries_.emplace(key, entry)->first;
  upstream_.fetch({entry.id,
                   {entry.part.clip->digest, entry.start, entry.part.from, entry.part.until()},
                   entry.urgency,
                   settings_.lead,
                   max_rate,
                   !is_limited()});
}

void Fetches::add_reserved(const Part& part, const Reservation& reservation) {
  if (!upstream_.linked()) return;
  if (reserved_.try_emplace(reservation.id, 0, reservation.cost).first->second.first++ == 0) {
    reserved_load_ += reservation.cost;
    make_way();
  }
  add({.part = part, .start = reservation.start, .reservation = reservation.id},
      BitRate{settings_.link_rate ? reservation.cost : 0});
}

std::optional<ClusterTime> Fetches::add_spare(const Part& part, ClusterTime start, Urgency urgency,
                                              Duration buffered, ClusterTime now) {
  constexpr Duration next_look = 250ms;
  if (!upstream_.linked() || !has_spare() ||
      spare_fetches_ >= most_spare_fetches * (urgency == Urgency::fill ? 1 : 2))
    return now + next_look;
  const bool gives_way = ceiling_ && urgency > Urgency::overdue;
  if (gives_way && now + next_look < below_ceiling_at_)
    return std::min(below_ceiling_at_ - next_look, now + next_look);

  const BitRate own = std::max(part.clip->index.wire_rate(part.segment()), BitRate{least_rate});
  const auto time_at = [&](BitRate rate) {
    return from_seconds(to_seconds(part.until() - part.from) * static_cast<double>(own.per_second) /
                        static_cast<double>(rate.per_second));
  };
  BitRate rate;
  if (is_limited()) {
    rate = {settings_.link_rate ? usable_spare() : spare() * own.per_second};
    // Each is asked for before the last has ended, and the earlier one may ask, the more often it does.
    const Duration notice = settings_.notice *
                                (urgency == Urgency::overdue      ? 4
                                 : urgency == Urgency::read_ahead ? 3
                                                                  : 1) /
                                4 -
                            std::min(buffered / 1000, settings_.notice / 4);
    if (now < spare_free_at_ - notice) return spare_free_at_ - notice;
    spare_free_at_ = std::max(spare_free_at_, now) + time_at(rate);
    spare_granted_ = std::max(spare_granted_, spare());
  }
  if (gives_way) {
    // Below the clip's own speed they are spaced out rather than slowed, since each holds up those behind it.
    below_ceiling_at_ = std::max(below_ceiling_at_, now) + time_at(*ceiling_);
    rate = is_limited() ? std::min(rate, std::max(*ceiling_, own)) : std::max(*ceiling_, own);
  }
  ++spare_fetches_;
  add({.part = part, .start = start, .urgency = urgency}, rate);
  return std::nullopt;
}

void Fetches::make_way() {
  if (spare_fetches_ == 0 || !is_limited() || spare_granted_ <= spare()) return;
  for (auto entry = entries_.begin(); entry != entries_.end();)
    entry = entry->second.id != 0 && entry->second.urgency != Urgency::reserved ? cancel(entry)
                                                                                : std::next(entry);
  spare_free_at_ = {};
  ++setbacks_;
}

void Fetches::release(Entry& entry) {
  by_id_.erase(std::exchange(entry.id, 0));
  if (entry.urgency != Urgency::reserved) {
    if (--spare_fetches_ == 0) spare_granted_ = 0;
  } else if (--reserved_.at(entry.reservation).first == 0) {
    reserved_load_ -= reserved_.extract(entry.reservation).mapped().second;
  }
}

Fetches::Entries::iterator Fetches::cancel(Entries::iterator entry) {
  upstream_.cancel(entry->second.id);
  release(entry->second);
  return entries_.erase(entry);
}

std::optional<Fetches::Part> Fetches::end(protocol::StreamId id, bool whole) {
  const auto known = by_id_.find(id);
  if (known == by_id_.end()) return std::nullopt;
  const auto [first, last] = entries_.equal_range(known->second);
  const auto entry = std::find_if(first, last, [&](const auto& one) { return one.second.id == id; });
  const Part part = entry->second.part;
  release(entry->second);
  if (!whole) {
    entries_.erase(entry);
    ++setbacks_;
  }
  return part;
}

bool Fetches::expects(const CachedClip& clip, SegmentNumber segment) const {
  const auto [first, end] = entries_.equal_range({&clip, segment});
  return std::any_of(first, end, [](const auto& entry) { return entry.second.id != 0; });
}

bool Fetches::has_any(const CachedClip& clip) const {
  return std::ranges::any_of(entries_, [&](const auto& entry) { return entry.first.first == &clip; });
}

void Fetches::forget(const CachedClip& clip, SegmentNumber segment, bool cancel_too) {
  for (auto [entry, end] = entries_.equal_range({&clip, segment}); entry != end;) {
    if (entry->second.id == 0) {
      entry = entries_.erase(entry);
    } else {
      entry = cancel_too && entry->second.urgency <= Urgency::overdue ? cancel(entry) : std::next(entry);
    }
  }
}

void Fetches::clear() {
  while (!by_id_.empty()) end(by_id_.begin()->first, false);
}

}  // namespace dmcast::relay::store
