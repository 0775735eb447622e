#include "relay/store/huge_page_pool.hpp"

#include <gtest/gtest.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <vector>

namespace dmcast::relay::store {
namespace {

bool is_resident(void* block) {
  unsigned char first_page = 0;
  return ::mincore(block, 1, &first_page) == 0 && (first_page & 1) != 0;
}

TEST(HugePagePool, GivesBackWhatIsFreedInStepsAndKeepsTheRestIntact) {
  constexpr std::size_t size = 65000;
  HugePagePool pool;
  std::vector<void*> blocks;
  for (int i = 0; i < 640; ++i) std::memset(blocks.emplace_back(pool.allocate(size)), i / 4, size);
  // As when one of two rings that grew together ends.
  for (std::size_t i = 0; i < blocks.size(); ++i) {
    if (i % 4 != 0) pool.deallocate(blocks[i], size);
  }
  EXPECT_TRUE(pool.trim());
  while (pool.trim()) continue;
  EXPECT_LE(std::ranges::count_if(blocks, is_resident), 160 + 64);
  for (std::size_t i = 0; i < blocks.size(); i += 4) {
    EXPECT_EQ(static_cast<unsigned char*>(blocks[i])[size - 1], i / 4);
    pool.deallocate(blocks[i], size);
  }
  while (pool.trim()) continue;
  EXPECT_EQ(std::ranges::count_if(blocks, is_resident), 0);
}

}  // namespace
}  // namespace dmcast::relay::store
