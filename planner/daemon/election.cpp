#include "planner/daemon/election.hpp"

#include "common/base/crypto.hpp"
#include "common/base/files.hpp"

namespace dmcast::planner::daemon {

Election::Election(io::Loop& loop, const std::string& url, PlannerEntry own, std::filesystem::path topology,
                   std::function<void(Standing)> on_standing)
    : planner_loop_(loop),
      on_standing_(std::move(on_standing)),
      lease_(url),
      own_(std::move(own)),
      topology_(std::move(topology)),
      timer_(loop_, [this] { attend(); }) {
  timer_.after(0s);
  thread_.emplace(loop_);
}

Election::~Election() {
  thread_.reset();
  lease_.release(own_);
}

void Election::resign(std::string holder) {
  loop_.post([this, holder = std::move(holder)] {
    if (lease_.standing().holder == holder) lease_.release();
  });
}

void Election::attend() {
  // A planner whose own thread hangs must not keep the others out.
  if (unread_reports_ < 1min / Lease::interval) {
    lease_.attend(least_term_);
    read_topology();
    lease_.exchange_entries(own_);
    ++unread_reports_;
    planner_loop_.post([this, standing = lease_.standing()] {
      --unread_reports_;
      on_standing_(standing);
    });
  }
  timer_.after(Lease::interval);
}

void Election::read_topology() {
  std::error_code ignored;
  const auto written = std::filesystem::last_write_time(topology_, ignored);
  if (std::exchange(topology_written_, written) == written) return;
  try {
    own_.topology = sign("topology", read_file(topology_));
  } catch (const BadInput&) {
    own_.topology.clear();
  }
}

}  // namespace dmcast::planner::daemon
