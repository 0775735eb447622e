#pragma once

#include "planner/model/problem.hpp"

namespace dmcast::planner {

/// Has dmcast-server prepare each requested clip that is a file. Throws BadInput for a file that it refuses.
Profiles prepare_profiles(const config::Topology& topology);

}  // namespace dmcast::planner
