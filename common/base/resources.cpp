#include "common/base/resources.hpp"

#include <poll.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <fstream>

#include "common/base/text.hpp"

namespace dmcast {
namespace {

/// Empty if there is no such file.
std::string kernel_file(const std::filesystem::path& path) {
  std::string text;
  std::ifstream file(path);
  std::getline(file, text, '\0');
  return text;
}

/// Half of what that limit leaves, since it also counts threads' stacks and heaps that are only reserved.
std::optional<Bytes> left_by_ulimit(int resource, std::size_t statm_field) {
  rlimit limit{};
  if (::getrlimit(resource, &limit) != 0 || limit.rlim_cur > LLONG_MAX) return std::nullopt;
  const std::string statm = kernel_file("/proc/self/statm");
  const std::vector<std::string_view> fields = split(statm, ' ');
  const std::int64_t pages =
      statm_field < fields.size() ? parse_number<std::int64_t>(fields[statm_field]).value_or(0) : 0;
  const std::int64_t left = static_cast<std::int64_t>(limit.rlim_cur) - pages * ::sysconf(_SC_PAGESIZE);
  return Bytes{std::max<std::int64_t>(left, 0) / 2};
}

}  // namespace

std::optional<Bytes> cgroup_memory_limit(std::string_view groups, const std::filesystem::path& mount) {
  std::optional<Bytes> lowest;
  for (const std::string_view line : split(groups, '\n')) {
    const auto [controllers, path] = split_once(split_once(line, ':').second, ':');
    const bool version_2 = controllers.empty();
    if (path.empty() || (!version_2 && controllers != "memory")) continue;
    for (auto group = std::filesystem::path(path).relative_path();; group = group.parent_path()) {
      const std::string text = kernel_file(version_2 ? mount / group / "memory.max"
                                                     : mount / "memory" / group / "memory.limit_in_bytes");
      if (const auto limit = parse_number<std::int64_t>(trim(text)))
        lowest = std::min(lowest.value_or(Bytes{*limit}), Bytes{*limit});
      if (group.empty()) break;
    }
  }
  return lowest;
}

MemoryLimit usable_memory() {
  MemoryLimit lowest{{::sysconf(_SC_PHYS_PAGES) * ::sysconf(_SC_PAGESIZE)}, "its machine"};
  const auto consider = [&](const std::optional<Bytes>& size, const char* set_by) {
    if (size && *size < lowest.size) lowest = {*size, set_by};
  };
  consider(cgroup_memory_limit(kernel_file("/proc/self/cgroup"), "/sys/fs/cgroup"), "its cgroup");
  consider(left_by_ulimit(RLIMIT_AS, 0), "`ulimit -v`");
  consider(left_by_ulimit(RLIMIT_DATA, 5), "`ulimit -d`");
  return lowest;
}

std::size_t open_file_limit() {
  rlimit limit{};
  return ::getrlimit(RLIMIT_NOFILE, &limit) == 0 ? std::min<rlim_t>(limit.rlim_cur, INT_MAX) : INT_MAX;
}

bool files_are_short() {
  // The kernel hands out the lowest number that is free, so the highest ones are taken last. One call tells
  // which of them are, however many files are open.
  const std::size_t limit = open_file_limit();
  std::vector<pollfd> highest(std::min<std::size_t>(limit / 4, 128));
  for (std::size_t i = 0; i < highest.size(); ++i) highest[i].fd = static_cast<int>(limit - 1 - i);
  if (::poll(highest.data(), highest.size(), 0) < 0) return false;
  const auto is_taken = [](const pollfd& file) { return (file.revents & POLLNVAL) == 0; };
  return std::ranges::count_if(highest, is_taken) > std::ssize(highest) / 4;
}

}  // namespace dmcast
