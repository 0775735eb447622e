#pragma once

#include <span>

#include "common/base/error.hpp"
#include "planner/online/planning.hpp"
#include "planner/state/state.hpp"

/// Requests coming and going during a run.
namespace dmcast::planner::state {

/// A request that is well formed but cannot be granted.
class Refused : public Failure {
 public:
  enum class Cause { capacity, not_ready, duplicate };

  Refused(Cause cause, const std::string& why) : Failure("{}", why), cause(cause) {}

  Cause cause;
  /// These two are for `capacity`.
  std::optional<online::Shortage> shortage;
  std::optional<ClusterTime> earliest;  ///< When the same request would be admitted, if ever.
};

/// A booking that does not fit beside the others as they lie.
struct Misfit {
  std::string id;
  online::ViewerRequest request;
  online::Shortage shortage;
};

/// Solved problems from replanning_for(), which are used for bookings that do not fit otherwise.
using Replanning = std::span<const online::Subproblem>;

/// Throws BadInput or Refused, and then nothing has changed.
/// A booking for which there is no room is returned as a misfit, and is not kept.
std::optional<Misfit> try_to_book(State& state, const Booking& booking, ClusterTime now,
                                  Replanning replanning = {});

/// Admits those pending bookings whose clips are ready, the earliest first. Misfits stay pending.
std::vector<Misfit> admit_pending(State& state, std::vector<std::string> ids, ClusterTime now,
                                  Replanning replanning = {});

/// The problems whose solutions might make room. There may be none.
std::vector<online::Subproblem> replanning_for(const State& state, std::span<const Misfit> misfits,
                                               ClusterTime now);

/// Counts a misfit as refused, and says why and until when.
Refused refuse(State& state, const Booking& booking, const Misfit& misfit, ClusterTime now);
/// The same for one that is pending, which then stays on the list as failed.
void fail(State& state, const Misfit& misfit, ClusterTime now);

/// A provisional booking has been stored.
void confirm(State& state, const std::string& id);

/// Books for a player at a node, and returns the answer if that is no.
std::optional<protocol::Declined> admit_viewer(State& state, NodeId node, const protocol::Admit& admit,
                                               ClusterTime now);

/// Returns false if there is no such request.
bool cancel(State& state, const std::string& id, ClusterTime now);
/// Takes a booking's flow from it, and gives it that state.
void release(State& state, const std::string& id, Booking::State next, ClusterTime now);

/// What has been watched of a booking by now; nothing unless it is of a stored clip and has begun.
std::optional<Viewing> viewing_of(const State& state, const Booking& booking, ClusterTime now);

ClusterTime start_in_run(const Booking& booking, ClusterTime run_start);
online::ViewerRequest request_of(const State& state, const Booking& booking, ClusterTime now);
/// The flow of another booking that is pushed the same packets at the same address.
std::optional<online::FlowId> shared_flow(const State& state, const Booking& booking,
                                          const online::ViewerRequest& request);

/// Gives a viewer a new stream from the position where it is stuck, or else leaves all as it was.
std::optional<protocol::Declined> rewind_viewer(State& state, NodeId node, const protocol::Rewind& rewind,
                                                ClusterTime now);

}  // namespace dmcast::planner::state
