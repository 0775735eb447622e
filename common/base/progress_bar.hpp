#pragma once

#include <string>

#include "common/base/units.hpp"

namespace dmcast {

/// A line on standard error, if that is a terminal, for work that turns out to take a while.
class ProgressBar {
 public:
  explicit ProgressBar(std::string label);
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar();

  /// At 1 the line is taken away.
  void show(double fraction);

 private:
  std::string label_;
  Duration started_ = monotonic_now();
  bool shown_ = false;
};

}  // namespace dmcast
