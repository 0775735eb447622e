#pragma once

#include <cstdint>
#include <future>
#include <map>
#include <memory_resource>
#include <set>
#include <vector>

#include "common/protocol/ring_size.hpp"

namespace dmcast::relay::store {

/// Memory for rings' blocks, in huge pages where the kernel has them. Every viewer reads another part of a
/// ring, so with small pages nearly every burst misses the TLB.
class HugePagePool final : public std::pmr::memory_resource {
 public:
  HugePagePool() = default;
  HugePagePool(const HugePagePool&) = delete;
  HugePagePool& operator=(const HugePagePool&) = delete;
  ~HugePagePool() override;

  /// Gives some unused memory back to the system, and returns whether there is more to give. It is done in
  /// steps, since letting go of a large ring at once would make packets late.
  bool trim();

  /// Beyond this, as when the system has no more, allocating throws std::bad_alloc.
  void set_limit(Bytes limit) { most_blocks_ = static_cast<std::size_t>(limit.count) / block_size; }
  /// How often it has.
  std::uint64_t refusals() const { return refusals_; }

 private:
  static constexpr std::size_t page_size = std::size_t{2} << 20;
  static constexpr auto block_size = static_cast<std::size_t>(protocol::block_size.count);
  using Blocks = std::uint32_t;  // a bit for each block of a page
  static_assert(page_size / block_size == 8 * sizeof(Blocks));

  struct Page {
    Blocks used = 0;
    Blocks resident = ~Blocks{0};
  };

  void* do_allocate(std::size_t size, std::size_t alignment) override;
  void do_deallocate(void* block, std::size_t size, std::size_t alignment) override;
  bool do_is_equal(const memory_resource& other) const noexcept override { return this == &other; }
  /// These two give null if the system has no more.
  static std::byte* map_page();
  std::byte* take_page();
  bool make_room();
  void map_ahead();
  /// Waits for those that are being mapped.
  void collect_pages();
  void drop_pages_ahead();

  std::map<std::byte*, Page> pages_;
  std::set<std::byte*> with_room_;
  std::size_t blocks_ = 0;
  std::size_t most_blocks_ = SIZE_MAX;
  std::uint64_t refusals_ = 0;
  /// A huge page can take milliseconds to fault in, so another thread does that shortly before it is needed.
  std::future<std::vector<std::byte*>> next_pages_;
  std::vector<std::byte*> ready_pages_;
  /// How many are mapped at a time: more while the pool grows so fast that it has to wait for them.
  std::size_t pages_ahead_ = 1;
  bool has_grown_ = false;  // since the last trim()
};

}  // namespace dmcast::relay::store
