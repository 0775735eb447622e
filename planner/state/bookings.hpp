#pragma once

#include <map>
#include <set>
#include <utility>

#include "planner/state/records.hpp"

namespace dmcast::planner::state {

/// All bookings, by id and by flow, with a note of which have changed.
class Bookings {
 public:
  const std::map<std::string, Booking>& all() const { return by_id_; }

  const Booking* find(const std::string& id) const {
    const auto booking = by_id_.find(id);
    return booking != by_id_.end() ? &booking->second : nullptr;
  }

  /// Viewers who are pushed the same packets at the same address share one flow.
  std::vector<std::string> on_flow(online::FlowId flow) const {
    std::vector<std::string> ids;
    for (auto entry = by_flow_.lower_bound({flow, ""}); entry != by_flow_.end() && entry->first == flow;
         ++entry) {
      ids.push_back(entry->second);
    }
    return ids;
  }

  const Booking& put(Booking booking) {
    erase(booking.id);
    if (booking.flow != 0) by_flow_.emplace(booking.flow, booking.id);
    const std::string id = booking.id;
    return by_id_.emplace(id, std::move(booking)).first->second;
  }

  template <typename Edit>
  void edit(const std::string& id, Edit change) {
    Booking& booking = by_id_.at(id);
    by_flow_.erase({booking.flow, id});
    change(booking);
    if (booking.flow != 0) by_flow_.emplace(booking.flow, id);
    changed_.insert(id);
  }

  void erase(const std::string& id) {
    changed_.insert(id);
    const auto booking = by_id_.find(id);
    if (booking == by_id_.end()) return;
    by_flow_.erase({booking->second.flow, id});
    by_id_.erase(booking);
  }

  /// The ids of the bookings that meet a condition, which stay usable while the bookings change.
  template <typename Condition>
  std::vector<std::string> where(Condition condition) const {
    std::vector<std::string> ids;
    for (const auto& [id, booking] : by_id_) {
      if (condition(booking)) ids.push_back(id);
    }
    return ids;
  }

  std::set<std::string> take_changes() { return std::exchange(changed_, {}); }

 private:
  std::map<std::string, Booking> by_id_;
  std::set<std::pair<online::FlowId, std::string>> by_flow_;
  std::set<std::string> changed_;
};

}  // namespace dmcast::planner::state
