#pragma once

#include <filesystem>
#include <functional>
#include <future>

#include "common/ts/frame.hpp"

namespace dmcast::server::prepare {

/// Writes to a file a block at a time, on another thread, while the next block fills.
/// A later call throws Failure, naming `folder`, when the disk is full or fails.
class BlockWriter {
 public:
  /// Two blocks are in memory. Large ones save time where there is much to write, as for video.
  static constexpr std::size_t large_blocks = 1 << 20;
  static constexpr std::size_t small_blocks = 128 << 10;

  /// `on_block` sees each block as it is written, on yet another thread.
  BlockWriter(int fd, std::filesystem::path folder, std::size_t block_size,
              std::function<void(protocol::ByteView)> on_block = {});
  BlockWriter(const BlockWriter&) = delete;
  BlockWriter& operator=(const BlockWriter&) = delete;

  void write(protocol::ByteView bytes);
  /// Returns once all has been written and seen.
  void flush();
  std::uint64_t size() const { return size_; }

 private:
  void hand_over();
  void wait();
  void write_block() const;

  int fd_;
  std::filesystem::path folder_;
  std::size_t block_size_;
  std::function<void(protocol::ByteView)> on_block_;
  std::uint64_t size_ = 0;
  ts::ByteString filling_;
  ts::ByteString handed_over_;
  /// Last, because their destructors wait for threads that use the rest.
  std::future<void> writing_;
  std::future<void> showing_;
};

}  // namespace dmcast::server::prepare
