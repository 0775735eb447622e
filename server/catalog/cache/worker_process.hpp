#pragma once

#include <array>

#include "common/base/error.hpp"
#include "server/catalog/cache/clip_cache.hpp"

/// ClipCache::fill, ClipCache::audit or complete_summary in a child process, which is `dmcast-server prepare
/// --worker`. The child writes lines to its standard output: "progress FRACTION" while it works, and last
/// "done RESULT", "bad-input CAUSE" or "failure CAUSE".
namespace dmcast::server::catalog::cache {

/// Has the calling thread, and those that it starts, give way to others for the processor and the disk.
void lower_priority();

enum class WorkerTask { fill, audit, summarise };
/// As `--worker` takes them.
inline constexpr std::array<std::string_view, 3> worker_task_names{"fill", "audit", "summarise"};

/// The parent's side. Returns the task's result.
std::string run_worker(WorkerTask task, const std::filesystem::path& folder, Bytes limit,
                       const std::filesystem::path& source, const PrepareOptions& options,
                       const describe::Companions& companions = {});

/// The child's side.
ExitStatus serve_as_worker(WorkerTask task, const ClipCache& cache, const std::filesystem::path& source,
                           PrepareOptions options, const describe::Companions& companions);

}  // namespace dmcast::server::catalog::cache
