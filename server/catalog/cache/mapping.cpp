#include "server/catalog/cache/mapping.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>

#include "common/base/error.hpp"
#include "common/base/files.hpp"

namespace dmcast::server::catalog::cache {
namespace {

/// Several seconds of ordinary video, with the chunks that clips use.
constexpr std::size_t chunks_ahead = 8;
/// Readers that leave abandon their chunks, so beyond this many all are released and counting starts over.
constexpr std::size_t most_resident_chunks = 256;

void advise(protocol::ByteView part, int advice) {
  static const auto page_size = static_cast<std::size_t>(::sysconf(_SC_PAGESIZE));
  if (part.empty()) return;
  const std::size_t into_page = reinterpret_cast<std::uintptr_t>(part.data()) % page_size;
  ::madvise(const_cast<std::uint8_t*>(part.data()) - into_page, part.size() + into_page, advice);
}

}  // namespace

std::optional<Mapping> Mapping::open(const std::filesystem::path& path) {
  const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file && (errno == ENOENT || errno == ENOTDIR)) return std::nullopt;
  struct stat status {};
  if (!file || ::fstat(file.get(), &status) != 0)
    throw Failure("cannot read {}: {}", path.string(), errno_text());
  const auto size = static_cast<std::size_t>(status.st_size);
  if (size == 0) return Mapping({});
  const void* start = ::mmap(nullptr, size, PROT_READ, MAP_SHARED, file.get(), 0);
  if (start == MAP_FAILED) throw Failure("cannot map {}: {}", path.string(), errno_text());
  return Mapping({static_cast<const std::uint8_t*>(start), size});
}

Mapping::Mapping(protocol::ByteView bytes)
    : bytes_(bytes), guard_(bytes.empty() ? nullptr : std::make_unique<FaultGuard>(bytes)) {}

Mapping::Mapping(Mapping&& other) noexcept
    : bytes_(std::exchange(other.bytes_, {})), guard_(std::move(other.guard_)) {}

Mapping::~Mapping() {
  guard_.reset();
  if (!bytes_.empty()) ::munmap(const_cast<std::uint8_t*>(bytes_.data()), bytes_.size());
}

void release_pages(protocol::ByteView part) {
  advise(part, MADV_DONTNEED);
}

Pager::Pager(protocol::ByteView bytes, std::size_t chunk_size)
    : bytes_(bytes), chunk_size_(chunk_size), resident_(bytes.size() / chunk_size + 1) {
  advise(chunks(0, chunks_ahead), MADV_WILLNEED);
}

void Pager::visit(std::size_t offset) {
  const std::size_t chunk = offset / chunk_size_;
  if (resident_[chunk]) return;
  if (resident_count_ >= most_resident_chunks) {
    release_pages(bytes_);
    for (auto& flag : resident_) flag = false;
    resident_count_ = 0;
  }
  resident_[chunk] = true;
  ++resident_count_;
  advise(chunks(chunk, chunks_ahead), MADV_WILLNEED);
  // The chunk just behind may hold the start of this very burst. The one before is released with its
  // predecessor, into which the kernel maps a little extra around each fault.
  if (chunk >= 2 && resident_[chunk - 2].exchange(false)) {
    --resident_count_;
    const bool alone = chunk >= 3 && !resident_[chunk - 3];
    release_pages(alone ? chunks(chunk - 3, 2) : chunks(chunk - 2, 1));
  }
}

protocol::ByteView Pager::chunks(std::size_t first, std::size_t count) const {
  const protocol::ByteView rest = bytes_.subspan(std::min(first * chunk_size_, bytes_.size()));
  return rest.first(std::min(count * chunk_size_, rest.size()));
}

}  // namespace dmcast::server::catalog::cache
