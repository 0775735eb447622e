#pragma once

#include <atomic>
#include <functional>
#include <vector>

#include "common/protocol/packet.hpp"

namespace dmcast::server::catalog::cache {

/// Runs a job on another thread. Any thread may call it.
using InBackground = std::function<void(std::function<void()>)>;

/// Follows the readers of part of a mapping, wherever each is, without knowing them apart. It keeps them from
/// waiting for the disk, has the disk read ahead of them, and releases the pages behind them.
class Pager {
 public:
  /// This and the bytes must outlive the jobs. Without `in_background`, readers wait for the disk themselves.
  Pager(protocol::ByteView bytes, std::size_t chunk_size, InBackground in_background);

  /// Whether these bytes can be read now. If not, they are being brought in. Any thread may ask.
  bool reach(std::size_t offset, std::size_t size, Duration now);

 private:
  struct Chunk {
    std::atomic<Duration> trusted_until{};  ///< to be in the kernel's cache
    std::atomic<bool> loading = false;
    std::atomic<bool> resident = false;
  };

  bool is_cached(std::size_t chunk, Duration now);
  void release_behind(std::size_t chunk);
  protocol::ByteView bytes_of(std::size_t first, std::size_t count) const;

  protocol::ByteView bytes_;
  std::size_t chunk_size_;
  InBackground in_background_;
  std::vector<Chunk> chunks_;
  std::atomic<std::size_t> resident_count_ = 0;
};

/// Takes a part of a mapping out of resident memory. Reading it again brings it back.
void release_pages(protocol::ByteView part);

}  // namespace dmcast::server::catalog::cache
