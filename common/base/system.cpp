// The machine's clocks and its randomness. The simulation links its own in their place.

#include <openssl/rand.h>

#include "common/base/crypto.hpp"
#include "common/base/error.hpp"
#include "common/base/units.hpp"

namespace dmcast {

Duration monotonic_now() {
  return std::chrono::duration_cast<Duration>(std::chrono::steady_clock::now().time_since_epoch());
}

WallTime wall_now() {
  return std::chrono::time_point_cast<Duration>(std::chrono::system_clock::now());
}

void fill_randomly(std::span<std::uint8_t> bytes) {
  if (RAND_bytes(bytes.data(), static_cast<int>(bytes.size())) != 1)
    throw Failure("the system has no random numbers");
}

}  // namespace dmcast
