#pragma once

#include <string>

#include "planner/model/plan.hpp"

namespace dmcast::planner::report {

/// The tree, and beside each relay a time line for each of its clips: connections, buffers and requests.
/// Of a large plan, only the first relays are drawn.
std::string plan_to_svg(const Problem& problem, const Plan& plan);

/// Text for an XML element, cut to so many characters.
std::string xml_text(std::string_view text, std::size_t most = 200);

}  // namespace dmcast::planner::report
