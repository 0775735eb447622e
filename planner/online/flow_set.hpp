#pragma once

#include <set>

#include "planner/online/flow.hpp"

namespace dmcast::planner::online {

/// Flows in the order of a time that each was entered with.
class FlowSet {
 public:
  struct Entry {
    ClusterTime time;
    FlowId id = 0;

    auto operator<=>(const Entry&) const = default;
  };
  using Iterator = std::set<Entry>::const_iterator;

  void set(Entry entry, bool present) {
    if (present) {
      entries_.insert(entry);
    } else {
      entries_.erase(entry);
    }
  }

  bool empty() const { return entries_.empty(); }
  std::size_t size() const { return entries_.size(); }
  Iterator begin() const { return entries_.begin(); }
  Iterator end() const { return entries_.end(); }
  const Entry& first() const { return *entries_.begin(); }
  const Entry& last() const { return *entries_.rbegin(); }
  /// The first entry that is later than `time`.
  Iterator after(ClusterTime time) const { return entries_.lower_bound({time + 1us, 0}); }

  /// Copies, which stay usable while the flows change. `until` is included, and `after` is not.
  std::vector<FlowId> ids() const { return copy(begin(), end()); }
  std::vector<FlowId> ids_until(ClusterTime until) const { return copy(begin(), after(until)); }
  std::vector<FlowId> ids_between(ClusterTime time, ClusterTime until) const {
    return copy(after(time), after(std::max(time, until)));
  }

 private:
  static std::vector<FlowId> copy(Iterator first, Iterator end) {
    std::vector<FlowId> ids;
    for (; first != end; ++first) ids.push_back(first->id);
    return ids;
  }

  std::set<Entry> entries_;
};

}  // namespace dmcast::planner::online
