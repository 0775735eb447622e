#pragma once

#include "common/base/error.hpp"
#include "server/catalog/cache/clip_cache.hpp"

namespace dmcast::server::catalog::cache {

/// Passes progress on ten times a second, and throws once the work is to stop.
class ProgressReporter {
 public:
  explicit ProgressReporter(const PrepareOptions& options) : options_(options) {}

  void operator()(double fraction) {
    if (options_.stop.stop_requested()) throw Failure("its preparation was stopped");
    const Duration now = monotonic_now();
    if (now < next_ || !options_.on_progress) return;
    next_ = now + 100ms;
    options_.on_progress(fraction);
  }

 private:
  const PrepareOptions& options_;
  Duration next_{};
};

}  // namespace dmcast::server::catalog::cache
