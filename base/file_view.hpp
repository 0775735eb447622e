#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <span>
#include <vector>

namespace dmcast {

/// Reads a file at any offset. Small reads share a cache of fixed size, so that following several places
/// at once costs few system calls.
class FileView {
 public:
  /// Fills `out` with bytes that lie within the file, or throws.
  using Source = std::function<void(std::uint64_t offset, std::span<std::uint8_t> out)>;

  FileView(std::uint64_t size, Source source);
  /// This and the reads throw BadInput if the file cannot be read, or shrinks.
  static FileView open(const std::filesystem::path& path);
  /// The bytes must outlive the view.
  static FileView of(std::span<const std::uint8_t> bytes);

  std::uint64_t size() const { return size_; }

  /// In both, zeros stand for what lies past the end.
  void read(std::uint64_t offset, std::span<std::uint8_t> out);
  std::vector<std::uint8_t> at(std::uint64_t offset, std::size_t count);

 private:
  std::span<const std::uint8_t> block(std::uint64_t number);

  std::uint64_t size_;
  Source source_;
  std::vector<std::uint64_t> numbers_;  ///< The block that each slot of the cache holds.
  std::vector<std::uint8_t> slots_;
};

}  // namespace dmcast
