#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "common/base/units.hpp"

/// What the machine lets this process have.
namespace dmcast {

struct MemoryLimit {
  Bytes size;
  std::string set_by;  ///< Such as "its cgroup".
};

/// The least of the machine's memory, the cgroup's limit and what `ulimit` leaves.
MemoryLimit usable_memory();

/// The lowest limit of those groups and the ones above them. `groups` is as /proc/self/cgroup has them.
std::optional<Bytes> cgroup_memory_limit(std::string_view groups, const std::filesystem::path& mount);

std::size_t open_file_limit();

/// Whether so few more files can be opened that the rest is needed for refusing others, and for the daemon's
/// own links and disk.
bool files_are_short();

}  // namespace dmcast
