#include "common/base/progress_bar.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

namespace dmcast {

ProgressBar::ProgressBar(std::string label) : label_(std::move(label)) {}

ProgressBar::~ProgressBar() {
  show(1);
}

void ProgressBar::show(double fraction) {
  if (fraction >= 1) {
    if (shown_) std::fputs("\r\033[K", stderr);
    shown_ = false;
  } else if (monotonic_now() - started_ >= 500ms && ::isatty(STDERR_FILENO) != 0) {
    constexpr std::size_t width = 30;
    const std::string filled(static_cast<std::size_t>(std::max(fraction, 0.0) * width), '#');
    // The cursor goes back to the start, so that a log line overwrites the bar.
    std::fputs(
        fmt::format("\r\033[K[{:<{}}] {:3.0f}% {:.40}\r", filled, width, fraction * 100, label_).c_str(),
        stderr);
    shown_ = true;
  }
}

}  // namespace dmcast
