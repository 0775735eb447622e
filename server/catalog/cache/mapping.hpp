#pragma once

#include <sys/types.h>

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

  const std::filesystem::path& path() const { return path_; }
  /// Whether the file has been removed or replaced.
  bool is_unlinked() const;

 private:
  Mapping(std::filesystem::path path, ino_t inode, protocol::ByteView bytes);

  std::filesystem::path path_;
  ino_t inode_;
  protocol::ByteView bytes_;
  std::unique_ptr<FaultGuard> guard_;
};

}  // namespace dmcast::server::catalog::cache
