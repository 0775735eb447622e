#pragma once

#include "planner/model/plan.hpp"
#include "planner/online/admission.hpp"

/// Handing viewers to the solver, and taking its plan into the flows.
namespace dmcast::planner::online {

/// Some viewers as a problem for the solver, which shares nothing with the flows and so may be solved on
/// another thread. It has only the nodes and clips that they need, under ids of its own.
struct Subproblem {
  Problem problem;
  ClusterTime origin;         ///< What its times count from, but for a live clip's, which are delays.
  std::vector<NodeId> nodes;  ///< The tree's ids, by the problem's.
  std::vector<ClipId> clips;
  Plan plan;  ///< For the solver to fill in.
};

/// The requests must be for whole clips.
Subproblem make_subproblem(const Tree& tree, const std::vector<ViewerRequest>& requests, Objective objective,
                           ClusterTime origin);
/// Whether its nodes hang together as they did, and its clips are the same.
bool is_current(const Subproblem& subproblem, const Tree& tree);

/// Enters its plan for viewers that have no legs, without a look at what else the links and relays carry.
/// Returns the new connections.
std::vector<FlowId> adopt_plan(FlowTable& flows, const Subproblem& solved, const std::vector<FlowId>& viewers,
                               ClusterTime now);

/// For requests that do not fit beside the others as they were placed one by one: a problem for each branch
/// of the tree, with those requests and the nearest bookings that have not begun. A request that the solver
/// cannot help is left out.
std::vector<Subproblem> prepare_replanning(const FlowTable& flows, const std::vector<ViewerRequest>& misfits,
                                           Objective objective, ClusterTime now);

bool includes(const Subproblem& subproblem, const ViewerRequest& request);

/// Moves onto such a plan the viewers that it was made for, as far as they are still there. That includes
/// the misfits, which must have been added without legs. Nothing changes unless it fits around all the rest.
bool adopt_replanning(FlowTable& flows, const Subproblem& solved, ClusterTime now);

}  // namespace dmcast::planner::online
