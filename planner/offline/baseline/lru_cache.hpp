#pragma once

#include <vector>

#include "planner/model/problem.hpp"

namespace dmcast::planner::offline::baseline {

/// A model of the usual alternative: each relay is a caching proxy that keeps the segments of video that were
/// used last, and asks its parent for the others.
///
/// Each viewer asks for each segment as it comes due, and a miss is one stream on the link for the length of
/// a segment. `capacities` is the video that each cache holds, by NodeId; so is the result, the most misses
/// within any one step of that length.
std::vector<std::int64_t> lru_peak_streams(const Problem& problem, const std::vector<Duration>& capacities,
                                           Duration segment);

/// Ten seconds, as in HLS; less if clips or gaps are short, and more if the simulation would take long.
Duration lru_segment_for(const Problem& problem);

}  // namespace dmcast::planner::offline::baseline
