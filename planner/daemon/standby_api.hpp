#pragma once

#include "common/io/http.hpp"
#include "planner/daemon/standing.hpp"

namespace dmcast::planner::daemon {

/// Why a planner is not the active one.
std::string why_inactive(const Standing& standing);

/// What the API's port says meanwhile.
io::HttpResponse answer_as_standby(const io::HttpRequest& request, const Standing& standing,
                                   const std::string& token);

}  // namespace dmcast::planner::daemon
