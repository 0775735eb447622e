#include "server/catalog/cache/pager.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>

namespace dmcast::server::catalog::cache {
namespace {

/// Several seconds of ordinary video, with the chunks that clips use.
constexpr std::size_t chunks_ahead = 8;
/// Readers that leave abandon their chunks, so beyond this many all are released and counting starts over.
constexpr std::size_t most_resident_chunks = 256;
/// The kernel does not drop a page this soon after it was last read.
constexpr Duration cached_for = 2s;

const auto page_size = static_cast<std::size_t>(::sysconf(_SC_PAGESIZE));

std::span<std::uint8_t> from_page_start(protocol::ByteView part) {
  const std::size_t into_page = reinterpret_cast<std::uintptr_t>(part.data()) % page_size;
  return {const_cast<std::uint8_t*>(part.data()) - into_page, part.size() + into_page};
}

void advise(protocol::ByteView part, int advice) {
  if (part.empty()) return;
  const auto pages = from_page_start(part);
  ::madvise(pages.data(), pages.size(), advice);
}

bool is_in_memory(protocol::ByteView part) {
  const auto pages = from_page_start(part);
  std::vector<unsigned char> states((pages.size() + page_size - 1) / page_size);
  return ::mincore(pages.data(), pages.size(), states.data()) == 0 &&
         std::ranges::all_of(states, [](unsigned char state) { return (state & 1) != 0; });
}

void bring_in(protocol::ByteView part) {
  const auto pages = from_page_start(part);
  for (std::size_t at = 0; at < pages.size(); at += page_size)
    static_cast<void>(*static_cast<const volatile std::uint8_t*>(&pages[at]));
}

}  // namespace

void release_pages(protocol::ByteView part) {
  advise(part, MADV_DONTNEED);
}

Pager::Pager(protocol::ByteView bytes, std::size_t chunk_size, InBackground in_background)
    : bytes_(bytes),
      chunk_size_(chunk_size),
      in_background_(std::move(in_background)),
      chunks_(bytes.size() / chunk_size + 1) {}

bool Pager::reach(std::size_t offset, std::size_t size, Duration now) {
  release_behind(offset / chunk_size_);
  const std::size_t end = std::min(offset + size, bytes_.size());
  for (std::size_t chunk = offset / chunk_size_; in_background_ && chunk * chunk_size_ < end; ++chunk) {
    if (!is_cached(chunk, now)) return false;
  }
  return true;
}

bool Pager::is_cached(std::size_t number, Duration now) {
  Chunk& chunk = chunks_[number];
  if (now < chunk.trusted_until.load()) return true;
  const bool cached = is_in_memory(bytes_of(number, 1));
  if (cached) chunk.trusted_until = now + cached_for;
  if (!chunk.loading.exchange(true)) {
    in_background_([this, &chunk, number, cached] {
      advise(bytes_of(number, chunks_ahead), MADV_WILLNEED);
      if (!cached) bring_in(bytes_of(number, 1));
      chunk.trusted_until = monotonic_now() + cached_for;
      chunk.loading = false;
    });
  }
  return cached;
}

void Pager::release_behind(std::size_t chunk) {
  if (chunks_[chunk].resident) return;
  if (resident_count_ >= most_resident_chunks) {
    release_pages(bytes_);
    for (Chunk& other : chunks_) other.resident = false;
    resident_count_ = 0;
  }
  chunks_[chunk].resident = true;
  ++resident_count_;
  // The chunk just behind may hold the start of this very burst. The one before is released with its
  // predecessor, into which the kernel maps a little extra around each fault.
  if (chunk >= 2 && chunks_[chunk - 2].resident.exchange(false)) {
    --resident_count_;
    const bool alone = chunk >= 3 && !chunks_[chunk - 3].resident;
    release_pages(alone ? bytes_of(chunk - 3, 2) : bytes_of(chunk - 2, 1));
  }
}

protocol::ByteView Pager::bytes_of(std::size_t first, std::size_t count) const {
  const protocol::ByteView rest = bytes_.subspan(std::min(first * chunk_size_, bytes_.size()));
  return rest.first(std::min(count * chunk_size_, rest.size()));
}

}  // namespace dmcast::server::catalog::cache
