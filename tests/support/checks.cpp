#include "tests/support/checks.hpp"

#include <thread>

namespace dmcast::test {

bool eventually(const std::function<bool()>& condition, Duration patience) {
  const Duration deadline = monotonic_now() + patience;
  while (!condition()) {
    if (monotonic_now() > deadline) return false;
    std::this_thread::sleep_for(20ms);
  }
  return true;
}

}  // namespace dmcast::test
