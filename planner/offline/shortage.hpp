#pragma once

#include "planner/model/deadline.hpp"
#include "planner/offline/anneal/candidate.hpp"

namespace dmcast::planner::offline {

/// A new value for one limit of a relay.
struct Change {
  NodeId node = 0;
  std::variant<config::Bandwidth, config::Memory> limit;
};

/// Changes that together let a plan pass the checker.
using Remedy = std::vector<Change>;

Problem with_changes(Problem problem, const Remedy& remedy);

/// At least one remedy for a problem without a valid plan, where `miss` is the nearest so far: more memory
/// on one relay or a wider link if either is found to do, or else all that the nearest miss needs.
std::vector<Remedy> find_remedies(const Problem& problem, const anneal::Candidate& miss,
                                  const Deadline& deadline);

/// Names what is short, and gives the new limits as a topology would have them.
std::string describe_remedies(const Problem& problem, const std::vector<Remedy>& remedies);

}  // namespace dmcast::planner::offline
