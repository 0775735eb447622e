#pragma once

#include <string>

#include "bench/relay/pattern.hpp"

namespace dmcast::bench {

/// Checks and times what a number of viewers receive. Times are Unix time.
class Audience {
 public:
  struct Schedule {
    Duration from{};
    Duration until{};
    Duration start{};
    Duration step{};
  };
  /// Waits for a line on standard input.
  static Schedule read_schedule();

  Audience(const Pattern& pattern, std::size_t viewers, const Schedule& schedule)
      : pattern_(pattern), schedule_(schedule), viewers_(viewers) {}

  void receive(std::size_t viewer, protocol::ByteView payload, Duration arrival);
  std::string result_json();

 private:
  struct Viewer {
    std::optional<protocol::PacketNumber> next;
    Duration last_arrival{};
    std::size_t burst = 0;
    std::vector<std::int32_t> lateness;  // of each packet measured, in microseconds
    Duration origin{};
  };

  const Pattern& pattern_;
  Schedule schedule_;
  std::vector<Viewer> viewers_;
  std::uint64_t lost_ = 0;
  std::uint64_t wrong_ = 0;
  std::vector<std::uint32_t> bursts_;
};

}  // namespace dmcast::bench
