#pragma once

#include "planner/daemon/database.hpp"
#include "planner/daemon/standing.hpp"

namespace dmcast::planner::daemon {

/// The right to be the active planner, which is one row of the database. Its holder renews it, and another
/// takes it after watching it go unrenewed. Each times that by its own clock, so no two clocks need agree,
/// and after an outage of the database the holder has the first chance. The calls block.
class Lease {
 public:
  static constexpr Duration interval = 500ms;
  /// From when a renewal is sent.
  static constexpr Duration held_for = 3s;
  /// From when one is seen.
  static constexpr Duration free_after = 4s;

  /// Throws BadInput.
  explicit Lease(const std::string& url) : database_(url) {}

  const Standing& standing() const { return standing_; }

  /// Renews it, watches it or takes it. A holder's term becomes at least `least_term`.
  void attend(std::uint64_t least_term = 0);
  /// Enters this planner in the list of all, and reads the list.
  void exchange_entries(const PlannerEntry& own);
  /// Lets another take it at once, and takes that entry off the list.
  void release(const PlannerEntry& own = {});

 private:
  void renew(std::uint64_t least_term);
  void watch();
  void take();
  void forget();

  Database database_;
  Standing standing_{.active_until = {}};
  bool has_tables_ = false;
  std::vector<std::string> seen_;  // its holder and its count of renewals
  Duration seen_since_{};
};

}  // namespace dmcast::planner::daemon
