#pragma once

#include <map>

#include "common/base/endpoint.hpp"
#include "common/base/units.hpp"

namespace dmcast::io {

/// Allows each address so many requests a second, and ten seconds' worth at once.
class RateLimit {
 public:
  explicit RateLimit(int per_second) : price_(Duration(1s) / per_second) {}

  bool allows(const IpAddress& address, Duration now) {
    if (now >= forget_at_) {
      std::erase_if(paid_until_, [&](const auto& entry) { return entry.second <= now; });
      forget_at_ = now + 1s;
    }
    Duration& paid_until = paid_until_[address];
    if (paid_until + price_ > now + 10s) return false;
    paid_until = std::max(paid_until, now) + price_;
    return true;
  }

 private:
  Duration price_;
  Duration forget_at_{};
  std::map<IpAddress, Duration> paid_until_;
};

}  // namespace dmcast::io
