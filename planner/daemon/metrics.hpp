#pragma once

#include "common/io/http.hpp"
#include "planner/daemon/planner.hpp"

namespace dmcast::planner::daemon {

/// Those whom the planner itself has turned away.
struct AccessRefusals {
  std::uint64_t secret = 0;
  std::uint64_t token = 0;
  std::uint64_t limit = 0;
};

/// The answer to the planner's /metrics: what is planned and what is wrong. The nodes report what they
/// measure.
io::HttpResponse planner_metrics(const Planner& planner, const AccessRefusals& refused);
/// The same from one that is not active.
io::HttpResponse standby_metrics(const Standing& standing);

}  // namespace dmcast::planner::daemon
