#pragma once

#include <set>

#include "common/base/process.hpp"
#include "planner/model/problem.hpp"

namespace dmcast::planner::cli {

/// The user sees its progress and warnings. Its output is a line of JSON for each file that is good.
Finished run_dmcast_server_prepare(const std::set<std::string>& files, std::size_t mtu,
                                   const config::Convert& convert = {});

/// Has dmcast-server prepare each requested clip that is a file. Throws BadInput for a file that it refuses.
Profiles prepare_profiles(const config::Topology& topology);

/// The same for these clips.
Profiles prepare_profiles(const config::Topology& topology, const std::set<ClipId>& clips);

}  // namespace dmcast::planner::cli
