#pragma once

#include <map>
#include <vector>

#include "planner/model/costs.hpp"

namespace dmcast::planner::offline::mip {

/// The requests of one branch that are being served at one instant. Any plan serves them within the limits
/// at that instant, so the paper's problem for them alone bounds the real one from below.
struct Snapshot {
  struct ClipTimes {
    /// By NodeId: the starts of the relay's own requests, in order and without repeats.
    std::map<NodeId, std::vector<Duration>> requests;
    /// A connection with this start has just left its link. It may still feed later starts from its buffer,
    /// so every relay has one for free. Absent if none can have started so early.
    std::optional<Duration> free_start;
  };

  std::map<ClipId, ClipTimes> clips;
  /// It has all the branch's requests and no free start, so a plan for it is a plan for the branch.
  bool whole = true;
};

/// One that is whole, or else a few at the busiest instants, the busiest first. There must be requests, and
/// `earliest` is earliest_starts().
std::vector<Snapshot> busiest_snapshots(const Network& network, std::vector<Request> requests,
                                        const std::vector<Duration>& earliest);

/// A child of the server and all below it. Branches share nothing, so each can be bounded alone.
struct Branch {
  std::vector<NodeId> nodes;      ///< Parents first.
  std::vector<Request> requests;  ///< By start.
  std::vector<Snapshot> snapshots;
};

/// Snapshots a longest clip apart, so that no connection is on its link in two of them. None if a clip is
/// endless or live.
std::vector<Snapshot> successive_snapshots(const Network& network, const Branch& branch,
                                           const std::vector<Duration>& earliest);

/// Those that have requests.
std::vector<Branch> branches_of(const Problem& problem);

}  // namespace dmcast::planner::offline::mip
