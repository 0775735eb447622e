#include "planner/state/bookings.hpp"

namespace dmcast::planner::state {

Bookings::Currency Bookings::currency_of(const Booking& booking) {
  if (booking.is_over()) return {true, -booking.ended_at.time_since_epoch()};
  if (booking.delivery && booking.delivery->ended) return {true, -forever};
  return {false, booking.start.time_since_epoch()};
}

Bookings::Bookings(std::vector<Booking> stored) {
  for (Booking& booking : stored) {
    const std::string id = booking.id;
    exchange(id, std::move(booking));
  }
}

const Booking* Bookings::find(const std::string& id) const {
  const auto booking = by_id_.find(id);
  return booking != by_id_.end() ? &booking->second : nullptr;
}

const Booking& Bookings::put(Booking booking) {
  const std::string id = booking.id;
  replace(id, std::move(booking));
  return by_id_.at(id);
}

void Bookings::replace(std::string id, std::optional<Booking> booking) {
  std::optional<Booking> old = exchange(id, std::move(booking));
  journal_.emplace_back(std::move(id), std::move(old));
}

std::optional<Booking> Bookings::exchange(const std::string& id, std::optional<Booking> booking) {
  std::optional<Booking> old;
  if (const auto present = by_id_.find(id); present != by_id_.end()) {
    list(present->second, false);
    old = std::move(present->second);
    if (!booking) by_id_.erase(present);
  }
  if (booking) list(by_id_[id] = std::move(*booking), true);
  return old;
}

void Bookings::list(const Booking& booking, bool present) {
  std::size_t& count = counts_.at(static_cast<std::size_t>(booking.state));
  count = present ? count + 1 : count - 1;
  if (booking.flow != 0) index_.by_flow.set(booking.flow, booking, present);
  if (booking.origin == Booking::Origin::viewer) index_.unbooked_by_node.set(booking.at, booking, present);
  if (booking.state == Booking::State::cancelled) return;

  index_.by_node.set(booking.at, booking, present);
  index_.by_currency.set(currency_of(booking), booking, present);
  if (booking.state == Booking::State::pending) {
    index_.pending_by_clip.set(booking.clip, booking, present);
  } else if (booking.state == Booking::State::admitted) {
    index_.admitted_by_clip.set(booking.clip, booking, present);
    if (booking.collected_early) index_.collected_early_by_node.set(booking.at, booking, present);
    if (!booking.to.empty())
      index_.admitted_pushes.set({booking.at, booking.to, booking.clip, booking.delay, booking.start},
                                 booking, present);
  } else if (booking.origin == Booking::Origin::api) {
    index_.ended_by_time.set(booking.ended_at, booking, present);
  }
}

void Bookings::rewind(std::size_t mark) {
  for (; journal_.size() > mark; journal_.pop_back())
    exchange(journal_.back().first, std::move(journal_.back().second));
}

std::set<std::string> Bookings::take_changes() {
  std::set<std::string> ids;
  for (auto& [id, before] : journal_) ids.insert(std::move(id));
  journal_ = decltype(journal_)();
  return ids;
}

}  // namespace dmcast::planner::state
