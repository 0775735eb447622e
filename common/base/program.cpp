#include "common/base/program.hpp"

#include <sys/resource.h>

#include <csignal>
#include <cstdio>

#include "common/base/journal.hpp"
#include "common/base/text.hpp"

namespace dmcast {

std::string version() {
  return DMCAST_VERSION;
}

int run_program(std::string_view name, const std::function<ExitStatus()>& body) {
  std::signal(SIGPIPE, SIG_IGN);  // a reader that leaves is an error on that write alone
  try {
    return static_cast<int>(body());
  } catch (const std::bad_alloc&) {
    fmt::print(stderr, "{}{}: out of memory\n", journal_prefix(log::Level::error), name);
    return static_cast<int>(ExitStatus::failed);
  } catch (const std::exception& error) {
    const std::string message = fmt::format("{}: {}", name, error.what());
    for (const std::string_view line : split(message, '\n'))
      fmt::print(stderr, "{}{}\n", journal_prefix(log::Level::error), line);
    const bool bad_input = dynamic_cast<const BadInput*>(&error) != nullptr;
    return static_cast<int>(bad_input ? ExitStatus::bad_input : ExitStatus::failed);
  }
}

void allow_many_files() {
  rlimit limit{};
  if (::getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  ::setrlimit(RLIMIT_NOFILE, &limit);
}

std::filesystem::path sibling_program(std::string_view name) {
  std::error_code ignored;
  const auto beside = std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path() / name;
  return std::filesystem::exists(beside, ignored) ? beside : std::filesystem::path(name);
}

}  // namespace dmcast
