#include "common/base/journal.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cstdlib>

namespace dmcast {

bool stderr_is_journal() {
  // The variable is inherited by programs whose output was sent elsewhere, so it names the stream.
  static const bool is_journal = [] {
    const char* stream = std::getenv("JOURNAL_STREAM");
    struct stat file {};
    return stream != nullptr && ::fstat(STDERR_FILENO, &file) == 0 &&
           stream == fmt::format("{}:{}", file.st_dev, file.st_ino);
  }();
  return is_journal;
}

std::string_view journal_prefix(log::Level level) {
  constexpr std::array<std::string_view, 4> by_level{"<7>", "<6>", "<4>", "<3>"};
  return stderr_is_journal() ? by_level.at(static_cast<std::size_t>(level)) : "";
}

}  // namespace dmcast
