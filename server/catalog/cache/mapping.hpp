#pragma once

#include <atomic>
#include <filesystem>
#include <memory>
#include <optional>

#include "server/catalog/cache/fault_guard.hpp"

namespace dmcast::server::catalog::cache {

/// A file in memory, read-only. It stays readable if the file is removed or replaced.
class Mapping {
 public:
  /// Nothing if there is no such file. Throws Failure if there is and it cannot be mapped.
  static std::optional<Mapping> open(const std::filesystem::path& path);

  Mapping(Mapping&& other) noexcept;
  Mapping& operator=(Mapping&&) = delete;
  ~Mapping();

  protocol::ByteView bytes() const { return bytes_; }
  /// Whether the file has failed a read, by being shortened or through its disk. Such a read gives zeros.
  bool is_broken() const { return guard_ && guard_->tripped(); }

 private:
  explicit Mapping(protocol::ByteView bytes);

  protocol::ByteView bytes_;
  std::unique_ptr<FaultGuard> guard_;
};

/// Takes a part of a mapping out of resident memory. Reading it again brings it back.
void release_pages(protocol::ByteView part);

/// Follows the readers of part of a mapping, wherever each is, without knowing them apart: has the disk read
/// ahead of them, and releases the pages behind them. It neither locks nor allocates.
class Pager {
 public:
  Pager(protocol::ByteView bytes, std::size_t chunk_size);

  /// Says that a reader is at this offset.
  void visit(std::size_t offset);

 private:
  protocol::ByteView chunks(std::size_t first, std::size_t count) const;

  protocol::ByteView bytes_;
  std::size_t chunk_size_;
  std::vector<std::atomic<bool>> resident_;
  std::atomic<std::size_t> resident_count_ = 0;
};

}  // namespace dmcast::server::catalog::cache
