#pragma once

#include <algorithm>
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
  /// `on_read` is told how many bytes each read takes from the file itself.
  static FileView open(const std::filesystem::path& path, std::function<void(std::size_t)> on_read = {});
  /// The bytes must outlive the view.
  static FileView of(std::span<const std::uint8_t> bytes);

  std::uint64_t size() const { return size_; }

  /// In both, zeros stand for what lies past the end.
  void read(std::uint64_t offset, std::span<std::uint8_t> out);
  std::vector<std::uint8_t> at(std::uint64_t offset, std::size_t count);

  /// The offset of the first byte from `offset` on that is wanted, or the file's size.
  template <typename Predicate>
  std::uint64_t find(std::uint64_t offset, Predicate is_wanted) {
    while (offset < size_) {
      const auto rest = cached_from(offset);
      const auto found = std::ranges::find_if(rest, is_wanted);
      offset += static_cast<std::uint64_t>(found - rest.begin());
      if (found != rest.end()) return offset;
    }
    return size_;
  }

 private:
  /// From an offset within the file to the end of its block.
  std::span<const std::uint8_t> cached_from(std::uint64_t offset);

  std::uint64_t size_;
  Source source_;
  std::vector<std::uint64_t> numbers_;  ///< The block that each slot of the cache holds.
  std::vector<std::uint8_t> slots_;
};

}  // namespace dmcast
