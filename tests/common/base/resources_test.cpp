#include "common/base/resources.hpp"

#include <gtest/gtest.h>

#include "common/base/files.hpp"

namespace dmcast {
namespace {

TEST(CgroupMemory, TheLowestLimitOnTheWayUpCountsInBothVersions) {
  const TemporaryFolder mount;
  std::filesystem::create_directories(mount / "system.slice/relay.service");
  write_atomically(mount / "system.slice/relay.service/memory.max", "max\n");
  EXPECT_EQ(cgroup_memory_limit("0::/system.slice/relay.service\n", mount.path()), std::nullopt);
  write_atomically(mount / "memory.max", "9000\n");
  write_atomically(mount / "system.slice/memory.max", "5000\n");
  EXPECT_EQ(cgroup_memory_limit("0::/system.slice/relay.service\n", mount.path()), Bytes{5000});
  EXPECT_EQ(cgroup_memory_limit("0::/\n", mount.path()), Bytes{9000});

  std::filesystem::create_directories(mount / "memory/a");
  write_atomically(mount / "memory/a/memory.limit_in_bytes", "700\n");
  EXPECT_EQ(cgroup_memory_limit("5:cpu:/system.slice\n4:memory:/a\n", mount.path()), Bytes{700});
}

}  // namespace
}  // namespace dmcast
