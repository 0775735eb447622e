#pragma once

#include <array>
#include <map>
#include <utility>

#include "planner/state/records.hpp"

namespace dmcast::planner::state {

/// Bookings in the order of a key and then of their id.
template <typename Key>
class BookingIndex {
 public:
  using Entries = std::map<std::pair<Key, std::string_view>, const Booking*>;

  /// The key may refer to the booking's own strings, since it is taken out before they change.
  void set(const Key& key, const Booking& booking, bool present) {
    if (present) {
      entries_.emplace(std::pair(key, std::string_view(booking.id)), &booking);
    } else {
      entries_.erase({key, booking.id});
    }
  }

  bool empty() const { return entries_.empty(); }
  auto begin() const { return entries_.begin(); }
  auto end() const { return entries_.end(); }
  auto from(const Key& key) const { return entries_.lower_bound({key, ""}); }
  auto after(const Key& key, std::string_view id) const { return entries_.upper_bound({key, id}); }

  /// Copies, which stay usable while the bookings change. Both ends are included.
  std::vector<std::string> ids(const Key& first, const Key& last) const {
    std::vector<std::string> found;
    for (auto entry = from(first); entry != end() && entry->first.first <= last; ++entry)
      found.push_back(entry->second->id);
    return found;
  }
  std::vector<std::string> ids(const Key& key) const { return ids(key, key); }

 private:
  Entries entries_;
};

/// All bookings, indexed, with a note of which have changed.
class Bookings {
 public:
  using Name = std::string_view;
  /// A node, a `to`, a clip, a delay and a start.
  using Push = std::tuple<Name, Name, Name, Duration, ClusterTime>;
  /// Those that are not over by their start, and then the others, the latest to end first.
  using Currency = std::pair<bool, Duration>;
  static Currency currency_of(const Booking& booking);

  explicit Bookings(std::vector<Booking> stored);
  Bookings(const Bookings&) = delete;
  Bookings& operator=(const Bookings&) = delete;

  const std::map<std::string, Booking>& all() const { return by_id_; }
  const Booking* find(const std::string& id) const;
  const Booking& operator[](const std::string& id) const { return by_id_.at(id); }
  std::size_t count(Booking::State state) const { return counts_.at(static_cast<std::size_t>(state)); }

  struct Indexes {
    BookingIndex<Name> by_node;
    BookingIndex<Currency> by_currency;
    /// Viewers who are pushed the same packets at the same address share one flow.
    BookingIndex<online::FlowId> by_flow;
    BookingIndex<Name> pending_by_clip;
    BookingIndex<Name> admitted_by_clip;
    BookingIndex<Push> admitted_pushes;
    BookingIndex<Name> unbooked_by_node;
    BookingIndex<Name> collected_early_by_node;
    /// Those made through the API that are over, by since when.
    BookingIndex<ClusterTime> ended_by_time;
  };
  const Indexes& index() const { return index_; }
  std::vector<std::string> on_flow(online::FlowId flow) const { return index_.by_flow.ids(flow); }

  const Booking& put(Booking booking);
  void erase(const std::string& id) { replace(id, std::nullopt); }
  /// A reference to the booking stays good.
  template <typename Edit>
  void edit(const std::string& id, Edit change) {
    Booking booking = by_id_.at(id);
    change(booking);
    put(std::move(booking));
  }

  /// Undoes all that was changed since that mark, which take_changes() must not have been called after.
  std::size_t mark() const { return journal_.size(); }
  void rewind(std::size_t mark);

  bool has_changes() const { return !journal_.empty(); }
  std::set<std::string> take_changes();

 private:
  void replace(std::string id, std::optional<Booking> booking);
  std::optional<Booking> exchange(const std::string& id, std::optional<Booking> booking);
  void list(const Booking& booking, bool present);

  std::map<std::string, Booking> by_id_;
  Indexes index_;
  std::array<std::size_t, 5> counts_{};                                  // by Booking::State
  std::vector<std::pair<std::string, std::optional<Booking>>> journal_;  // each as it was before a change
};

}  // namespace dmcast::planner::state
