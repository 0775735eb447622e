#include "planner/cli/up/progress.hpp"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdlib>

#include "common/base/log.hpp"
#include "common/base/text.hpp"

namespace dmcast::planner::cli::up {
namespace {

bool can_redraw() {
  const char* kind = std::getenv("TERM");
  return ::isatty(STDERR_FILENO) != 0 && kind != nullptr && std::string_view(kind) != "dumb";
}

std::string erasure(std::size_t lines) {
  return lines > 0 ? fmt::format("\r\033[{}A\033[J", lines) : "";
}

}  // namespace

Progress::Progress() : on_terminal_(can_redraw()) {}

void Progress::show(const std::string& text) {
  if (!on_terminal_) return;
  winsize size{};
  ::ioctl(STDERR_FILENO, TIOCGWINSZ, &size);
  auto lines = split(text, '\n');
  lines.resize(std::min<std::size_t>(lines.size(), size.ws_row > 2 ? size.ws_row - 2U : 22));
  // With wrapping off, each line takes one row, so that the next drawing knows how far to go up.
  std::string frame = erasure(lines_shown_) + "\033[?7l";
  for (const std::string_view line : lines) frame.append(line) += '\n';
  fmt::print(stderr, "{}\033[?7h", frame);
  lines_shown_ = lines.size();
}

void Progress::say(const std::string& line) {
  clear();
  fmt::print(stderr, "{}\n", log::printable(line));
}

void Progress::clear() {
  std::fputs(erasure(std::exchange(lines_shown_, 0)).c_str(), stderr);
}

}  // namespace dmcast::planner::cli::up
