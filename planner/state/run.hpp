#pragma once

#include <array>
#include <deque>
#include <utility>

#include "planner/model/plan.hpp"
#include "planner/online/capacity.hpp"
#include "planner/state/records.hpp"

namespace dmcast::planner::state {

struct RefusalNote {
  ClusterTime time;
  std::string at;
  std::string clip;
  std::string why;
};

struct AdmissionCounts {
  std::uint64_t admitted = 0;
  std::array<std::uint64_t, 3> refused{};  ///< By Shortage::Kind.
};

/// What holds for the run as a whole: when it began, how good its plan is, and who was admitted.
class Run {
 public:
  explicit Run(RunRecord stored);

  const RunRecord& record() const { return record_; }
  const std::optional<ClusterTime>& start() const { return record_.start; }
  const AdmissionCounts& admissions() const { return admissions_; }
  /// The latest first.
  const std::deque<RefusalNote>& recent_refusals() const { return recent_refusals_; }

  template <typename Edit>
  void edit(Edit change) {
    change(record_);
    changed_ = true;
  }
  /// What was proven of the first plan no longer holds.
  void note_plan_changed();
  void note_admissions(std::size_t count) { admissions_.admitted += count; }
  void note_refusal(const Booking& booking, const online::Shortage& shortage, ClusterTime now);

  /// For undoing a change.
  using Mark = std::pair<RunRecord, AdmissionCounts>;
  Mark mark() const { return {record_, admissions_}; }
  void rewind(Mark mark) { std::tie(record_, admissions_) = std::move(mark); }

  bool has_changes() const { return changed_; }
  bool take_changes() { return std::exchange(changed_, false); }

 private:
  RunRecord record_;
  AdmissionCounts admissions_;
  std::deque<RefusalNote> recent_refusals_;
  bool changed_ = true;
};

}  // namespace dmcast::planner::state
