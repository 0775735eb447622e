#include "common/base/file_view.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <memory>

#include "common/base/copy_bytes.hpp"
#include "common/base/error.hpp"
#include "common/base/files.hpp"

namespace dmcast {
namespace {

constexpr std::size_t view_block_size = 8 << 10;
constexpr std::size_t most_view_slots = 64;
constexpr std::uint64_t no_block = ~std::uint64_t{0};

void read_exactly(int fd, std::uint64_t offset, std::span<std::uint8_t> out) {
  while (!out.empty()) {
    const ssize_t count = ::pread(fd, out.data(), out.size(), static_cast<off_t>(offset));
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) throw BadInput("it cannot be read: {}", errno_text());
    if (count == 0) throw BadInput("it became shorter while it was being read");
    offset += static_cast<std::uint64_t>(count);
    out = out.subspan(static_cast<std::size_t>(count));
  }
}

}  // namespace

FileView::FileView(std::uint64_t size, Source source)
    : size_(size),
      source_(std::move(source)),
      numbers_(std::min(most_view_slots, size / view_block_size + 1), no_block),
      slots_(numbers_.size() * view_block_size) {}

FileView FileView::open(const std::filesystem::path& path, std::function<void(std::size_t)> on_read) {
  const auto file = std::make_shared<Descriptor>(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  struct stat status {};
  if (!*file || ::fstat(file->get(), &status) != 0) throw BadInput("it cannot be read: {}", errno_text());
  return {static_cast<std::uint64_t>(status.st_size),
          [file, on_read = std::move(on_read)](std::uint64_t offset, std::span<std::uint8_t> out) {
            read_exactly(file->get(), offset, out);
            if (on_read) on_read(out.size());
          }};
}

FileView FileView::of(std::span<const std::uint8_t> bytes) {
  return {bytes.size(), [bytes](std::uint64_t offset, std::span<std::uint8_t> out) {
            copy_bytes(bytes.subspan(offset, out.size()), out.data());
          }};
}

void FileView::read(std::uint64_t offset, std::span<std::uint8_t> out) {
  const std::size_t present = std::min(out.size(), size_ - std::min(offset, size_));
  std::ranges::fill(out.subspan(present), 0);
  out = out.first(present);
  if (out.size() >= view_block_size / 2) return source_(offset, out);
  while (!out.empty()) {
    const auto rest = cached_from(offset);
    const std::size_t count = std::min(out.size(), rest.size());
    std::copy_n(rest.begin(), count, out.begin());
    offset += count;
    out = out.subspan(count);
  }
}

std::vector<std::uint8_t> FileView::at(std::uint64_t offset, std::size_t count) {
  std::vector<std::uint8_t> bytes(count);
  read(offset, bytes);
  return bytes;
}

std::span<const std::uint8_t> FileView::cached_from(std::uint64_t offset) {
  const std::uint64_t number = offset / view_block_size;
  const std::size_t slot = number % most_view_slots;
  const std::uint64_t start = number * view_block_size;
  const std::span bytes(&slots_[slot * view_block_size], std::min(view_block_size, size_ - start));
  if (numbers_[slot] != number) {
    numbers_[slot] = no_block;  // in case the read throws
    source_(start, bytes);
    numbers_[slot] = number;
  }
  return bytes.subspan(offset - start);
}

}  // namespace dmcast
