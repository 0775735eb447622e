#include "relay/store/huge_page_pool.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <bit>
#include <memory>
#include <utility>

namespace dmcast::relay::store {

HugePagePool::~HugePagePool() {
  drop_pages_ahead();
  for (const auto& [start, page] : pages_) ::munmap(start, page_size);
}

std::byte* HugePagePool::map_page() {
  // A huge page must be aligned to its size, which mmap does not promise.
  // More still is asked for and given back, so that video is refused while the rest of the daemon has some.
  constexpr std::size_t asked = 8 * page_size;
  std::size_t room = asked;
  void* const mapped = ::mmap(nullptr, room, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) return nullptr;
  void* aligned = mapped;
  auto* const start = static_cast<std::byte*>(std::align(page_size, page_size, aligned, room));
  if (room < asked) ::munmap(mapped, asked - room);
  ::munmap(start + page_size, room - page_size);
  ::madvise(start, page_size, MADV_HUGEPAGE);
  *start = {};
  return start;
}

std::byte* HugePagePool::take_page() {
  constexpr std::size_t most_pages_ahead = 8;
  has_grown_ = true;
  if (ready_pages_.empty()) {
    if (next_pages_.valid() && next_pages_.wait_for(0s) != std::future_status::ready)
      pages_ahead_ = std::min(2 * pages_ahead_, most_pages_ahead);
    collect_pages();
  }
  if (pages_ahead_ > 1) map_ahead();
  if (ready_pages_.empty()) return map_page();
  std::byte* const page = ready_pages_.back();
  ready_pages_.pop_back();
  return page;
}

void HugePagePool::map_ahead() {
  if (next_pages_.valid()) return;
  try {
    next_pages_ = std::async(std::launch::async, [pages = std::vector<std::byte*>(pages_ahead_)]() mutable {
      std::ranges::generate(pages, map_page);
      std::erase(pages, nullptr);
      return std::move(pages);
    });
  } catch (const std::system_error&) {
    next_pages_ = {};  // without a thread, they are mapped when they are needed
  }
}

void HugePagePool::collect_pages() {
  if (next_pages_.valid()) std::ranges::copy(next_pages_.get(), std::back_inserter(ready_pages_));
}

void HugePagePool::drop_pages_ahead() {
  collect_pages();
  for (std::byte* const page : std::exchange(ready_pages_, {})) ::munmap(page, page_size);
  pages_ahead_ = 1;
}

bool HugePagePool::make_room() {
  if (blocks_ >= most_blocks_) return false;
  if (!with_room_.empty()) return true;
  std::byte* const page = take_page();
  if (page != nullptr) with_room_.insert(pages_.try_emplace(page).first->first);
  return page != nullptr;
}

void* HugePagePool::do_allocate(std::size_t size, std::size_t /*alignment*/) {
  if (size > block_size || !make_room()) {
    ++refusals_;
    throw std::bad_alloc();
  }
  ++blocks_;
  constexpr int blocks_of_notice = 8;
  const auto page = pages_.find(*with_room_.begin());
  const auto index = static_cast<std::size_t>(std::countr_one(page->second.used));
  page->second.used |= Blocks{1} << index;
  page->second.resident |= Blocks{1} << index;
  if (std::popcount(~page->second.used) <= blocks_of_notice && with_room_.size() == 1) map_ahead();
  if (~page->second.used == 0) with_room_.erase(page->first);
  return page->first + index * block_size;
}

void HugePagePool::do_deallocate(void* block, std::size_t /*size*/, std::size_t /*alignment*/) {
  auto& [start, page] = *std::prev(pages_.upper_bound(static_cast<std::byte*>(block)));
  with_room_.insert(start);
  --blocks_;
  page.used &= ~(Blocks{1} << static_cast<std::size_t>(static_cast<std::byte*>(block) - start) / block_size);
}

bool HugePagePool::trim() {
  constexpr int calls_in_a_step = 32;
  constexpr int idle_blocks_kept = 64;  // giving back part of a huge page breaks it up
  int calls = 0;
  int idle_blocks = 0;
  for (auto entry = with_room_.begin(); entry != with_room_.end() && calls < calls_in_a_step;) {
    std::byte* const start = *entry;
    Page& page = pages_.at(start);
    if (page.used == 0) {
      ::munmap(start, page_size);
      ++calls;
      pages_.erase(start);
      entry = with_room_.erase(entry);
      continue;
    }
    idle_blocks += std::popcount(page.resident & ~page.used);
    if (idle_blocks > idle_blocks_kept)
      ::madvise(start, page_size, MADV_NOHUGEPAGE);  // or the kernel fills it again
    for (; idle_blocks > idle_blocks_kept && page.resident != page.used; --idle_blocks, ++calls) {
      const auto index = static_cast<std::size_t>(std::countr_zero(page.resident & ~page.used));
      ::madvise(start + index * block_size, block_size, MADV_DONTNEED);
      page.resident &= ~(Blocks{1} << index);
    }
    ++entry;
  }
  if (const bool grows = std::exchange(has_grown_, false); pages_.empty() || (pages_ahead_ > 1 && !grows))
    drop_pages_ahead();
  return calls >= calls_in_a_step;
}

}  // namespace dmcast::relay::store
