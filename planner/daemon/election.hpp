#pragma once

#include <atomic>

#include "common/io/worker.hpp"
#include "planner/daemon/lease.hpp"

namespace dmcast::planner::daemon {

/// Attends to the lease on a thread of its own, so that it is kept while a large state is being loaded.
class Election {
 public:
  /// `on_standing` runs on `loop`, about twice a second. The digest of `topology` goes into `own`.
  Election(io::Loop& loop, const std::string& url, PlannerEntry own, std::filesystem::path topology,
           std::function<void(Standing)> on_standing);
  Election(const Election&) = delete;
  Election& operator=(const Election&) = delete;
  /// Releases the lease.
  ~Election();

  /// From any thread. Gives up that hold, and stands for the lease again.
  void resign(std::string holder);
  void raise_term(std::uint64_t least) { least_term_ = std::max<std::uint64_t>(least_term_, least); }

 private:
  void attend();
  void read_topology();

  io::Loop& planner_loop_;
  std::function<void(Standing)> on_standing_;
  std::atomic<std::uint64_t> least_term_ = 0;
  std::atomic<int> unread_reports_ = 0;

  Lease lease_;
  PlannerEntry own_;
  std::filesystem::path topology_;
  std::filesystem::file_time_type topology_written_;
  io::Loop loop_;
  io::Timer timer_;
  std::optional<io::LoopThread> thread_;
};

}  // namespace dmcast::planner::daemon
