#pragma once

#include "common/base/resources.hpp"
#include "common/protocol/messages.hpp"

namespace dmcast::relay {

/// What a node has done without, since its start.
struct Shortfalls {
  std::uint64_t packets = 0;      ///< Dropped for lack of memory.
  std::uint64_t past_files = 0;   ///< Requests refused for lack of open files.
  std::uint64_t past_limits = 0;  ///< Requests refused by the node's own flags.
};

/// Keeps a node within its machine's memory, and puts what it runs short of in words.
class ResourceWatch {
 public:
  /// `setting` is what the operator calls the memory that configurations ask for.
  explicit ResourceWatch(std::string setting) : setting_(std::move(setting)) {}

  /// Returns the most that video may ever take.
  Bytes set_memory_limit(MemoryLimit limit);
  /// Lowers its memory to what there is, so that the store evicts before the kernel kills.
  void fit(protocol::Configuration& configuration);

  /// `now` is on the monotonic clock.
  std::vector<std::string> warnings(const Shortfalls& shortfalls, Duration now);

 private:
  /// A count that is news for a while after it has risen.
  struct Recent {
    std::uint64_t read(std::uint64_t count, Duration now);

    std::uint64_t before = 0;
    std::uint64_t last = 0;
    Duration rose_at{};
  };

  std::string setting_;
  std::optional<MemoryLimit> limit_;
  Bytes for_video_;
  Bytes wanted_;
  Recent packets_;
  Recent past_files_;
  Recent past_limits_;
};

}  // namespace dmcast::relay
