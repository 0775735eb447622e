#include "relay/store/held_blocks.hpp"

#include <gtest/gtest.h>

namespace dmcast::relay::store {
namespace {

TEST(HeldBlocks, SkipsAPacketThatThereIsNoMemoryForAndGivesAllBack) {
  std::vector<std::byte> one_block(sizeof(Block) + 64);
  std::pmr::monotonic_buffer_resource memory(one_block.data(), one_block.size(),
                                             std::pmr::null_memory_resource());
  BlockPool pool(memory);
  PacketStore packets(pool);
  const std::array<std::uint8_t, protocol::ts_packet_size> payload{};
  {
    HeldBlocks held(packets);
    for (const protocol::PacketNumber number :
         std::array<protocol::PacketNumber, 3>{0, protocol::packets_per_block, 1})
      held.put({.number = number, .payload = payload});
    std::array<protocol::Packet, 3> found;
    EXPECT_EQ(packets.read(0, found), 2U);
    EXPECT_FALSE(packets.has_block(1));
  }
  EXPECT_EQ(pool.size(), Bytes());
}

}  // namespace

}  // namespace dmcast::relay::store
